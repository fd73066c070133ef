import importlib
import tomllib
from importlib import metadata

import pytest
from numba.core.compiler import CompileResult

import hostpara
from hostpara_kernels import numba_support, simd
from support.processes import TESTS
from support.toy_sweeps import real_sweep

ADVICE = rf'_rebuild.*pip install "numba=={numba_support.TESTED}\.\*"'


def test_only_the_tested_release_can_be_installed():
    project = tomllib.loads((TESTS.parent / "pyproject.toml").read_text("utf-8"))["project"]
    major, minor = map(int, numba_support.TESTED.split("."))
    assert f"numba>={major}.{minor},<{major}.{minor + 1}" in project["dependencies"]


def test_the_kernels_say_what_to_install_if_an_interface_is_missing(monkeypatch):
    monkeypatch.delattr(CompileResult, "_rebuild")
    with pytest.raises(ImportError, match=ADVICE):
        importlib.reload(simd)


def test_a_run_on_such_a_release_stops_before_any_work(monkeypatch, tmp_path):
    monkeypatch.delattr(CompileResult, "_rebuild")
    monkeypatch.setattr(metadata, "version", lambda name: "9.0.0")
    with pytest.raises(hostpara.HostparaError, match=f"Numba 9.0.0 .*{ADVICE}"):
        hostpara.run(real_sweep(), tmp_path / "a.zarr")
    assert not (tmp_path / "a.zarr").exists()
