"""The built wheel works outside the checkout."""

import os
import subprocess
import sys
import zipfile

import pytest

from support.processes import TESTS
from support.toy_sweeps import real_sweep, write_toml


@pytest.mark.slow
def test_the_wheel_ships_the_examples_and_runs_a_sweep(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=TESTS.parent, check=True)
    [wheel] = tmp_path.glob("*.whl")
    zipfile.ZipFile(wheel).extractall(site := tmp_path / "site")

    def python(*words):
        env = {**os.environ, "PYTHONPATH": str(site)}
        return subprocess.check_output([sys.executable, *words], cwd=tmp_path, env=env, text=True)

    for package in ("hostpara", "hostpara_kernels"):
        assert python("-c", f"import {package} as p; print(p.__file__)").startswith(str(site))
    listed = {line.split()[0] for line in python("-m", "hostpara", "examples").splitlines() if line}
    assert listed > {path.stem for path in (TESTS.parent / "sweeps").glob("*.toml")}
    write_toml(tmp_path / "sweep.toml", real_sweep())
    assert "192 points computed" in python("-m", "hostpara", "run", "sweep.toml")
