import os
import stat
import subprocess
import sys

import pytest

SCRIPT = """
import sympy as sp
from hostpara_kernels.compiler.evaluation import evaluate
from hostpara_kernels.points import Points
from hostpara_kernels.simd.tabulation import _tabulate
from hostpara_kernels.symbolic.formulas import Formula
[value] = evaluate(Formula.of({{}}, y=sp.Symbol("x") + {}), Points.of(x=1))["y"]
print(value, len(_tabulate.stats.cache_hits))
"""


def value_and_cache_hits(folder, added):
    command = [sys.executable, "-c", SCRIPT.format(added)]
    environment = os.environ | {"HOSTPARA_CACHE_DIR": str(folder)}
    return subprocess.check_output(command, env=environment, text=True, umask=0o002).split()


@pytest.mark.slow
def test_the_cache_serves_only_whole_code_for_the_same_model(tmp_path):
    assert value_and_cache_hits(tmp_path, 1) == ["2.0", "0"]
    assert value_and_cache_hits(tmp_path, 1) == ["2.0", "1"]
    assert value_and_cache_hits(tmp_path, 2) == ["3.0", "0"]
    modes = {stat.filemode(path.stat().st_mode) for path in tmp_path.rglob("*")}
    assert modes == {"drwxrwxr-x", "-rw-rw-r--"}, "a group must be able to share the cache"
    for entry in tmp_path.glob("*/*"):
        entry.write_bytes(entry.read_bytes()[:-100])
    assert value_and_cache_hits(tmp_path, 1) == ["2.0", "0"]
    assert value_and_cache_hits(tmp_path, 1) == ["2.0", "1"]


@pytest.mark.slow
def test_kernels_run_where_no_cache_can_be_made(tmp_path):
    (tmp_path / "file").touch()
    assert value_and_cache_hits(tmp_path / "file" / "cache", 1) == ["2.0", "0"]
