"""The oldest release of each package that `pyproject.toml` allows does the work."""

import os
import re
import subprocess
import sys
import tomllib
import venv

import pandas as pd
import pytest
import xarray as xr

import hostpara
from support.browser import browser, visiting  # noqa: F401
from support.processes import TESTS
from support.toy_sweeps import assert_same_bits, real_sweep, write_toml

# In one process, since most of the time goes on importing.
SESSION = """
from hostpara.cli import main
for line in ["run a.toml", "status a.zarr --verify", "plot a.zarr", "report a.zarr",
             "export a.zarr a.csv", "export a.zarr a.nc", "run --help"]:
    try:
        main(line.split())
    except SystemExit as ended:
        assert not ended.code, line
"""


def oldest_allowed():
    project = tomllib.loads((TESTS.parent / "pyproject.toml").read_text("utf-8"))["project"]
    return ["==".join(re.match(r"(.+?)>=([^,]+)", x).groups()) for x in project["dependencies"]]


@pytest.mark.slow
@pytest.mark.skipif(sys.version_info >= (3, 12), reason="the oldest wheels are for Python 3.11")
def test_a_sweep_a_plot_a_report_and_exports(tmp_path, browser):
    venv.create(tmp_path / "env", symlinks=True)
    python = tmp_path / "env" / "bin" / "python"
    install = ["install", "--quiet", "--no-compile", "--only-binary=:all:", *oldest_allowed()]
    subprocess.run([sys.executable, "-m", "pip", "--python", python, *install], check=True)
    write_toml(tmp_path / "a.toml", sweep := real_sweep() | {"stability": {}})
    source = os.pathsep.join(str(TESTS.parent / name) for name in ("kernels", "pipeline"))
    env = os.environ | {"PYTHONPATH": source}
    subprocess.run([python, "-c", SESSION], cwd=tmp_path, env=env, check=True)

    expected = hostpara.run(sweep)
    assert_same_bits(hostpara.open(tmp_path / "a.zarr"), expected)
    assert_same_bits(xr.load_dataset(tmp_path / "a.nc"), expected)
    assert len(pd.read_csv(tmp_path / "a.csv")) == expected.lyapunov.size
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    with visiting(browser, tmp_path / "a.html") as page:
        # Plotly ignores a setting that it does not know, unless it is asked.
        ask = "map => (Plotly.validate(map.data, map.layout) ?? []).filter(x => x.code == 'schema')"
        assert page.locator("#map").evaluate(ask) == []
