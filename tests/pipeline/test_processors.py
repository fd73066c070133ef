import os
import platform
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

from hostpara_kernels.processor import cpu_features
from support import bits
from support.processes import environment
from support.toy_sweeps import write_toml

SWEEP = {
    "model": {"growth": "hassell"},
    "parameters": {"R": [2, 9], "c": [0.5, 2, 3.5, 10, 40], "q": 2, "d_h": 0.3, "cv_R": 0.1},
    "stability": {},
    "suppression": {},
    "dynamics": {},
    "basins": {"samples": 8, "points": 4},
    "lattice": {"size": 8, "transient": 100, "steps": 100},
    "ensemble": {"paths": 8, "duration": 100},
}
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(platform.machine() != "x86_64", reason="the instruction sets are x86's"),
]


def run_on(folder, name, **cpu):
    sweep, store = write_toml(folder / "sweep.toml", SWEEP), folder / f"{name}.zarr"
    command = [sys.executable, "-m", "hostpara", "run", sweep, "-o", store]
    subprocess.run(command, env=os.environ | cpu, check=True, capture_output=True)
    return xr.open_zarr(store).load()


@pytest.mark.skipif(not {"avx2", "fma"} <= cpu_features(), reason="needs AVX2 and FMA")
def test_avx2_gives_the_same_bits(tmp_path):
    narrow = run_on(tmp_path, "avx2", NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES="+avx2,+fma")
    xr.testing.assert_identical(narrow, run_on(tmp_path, "native"))


def test_a_processor_without_avx_or_fma_gives_the_same_answers(tmp_path):
    old, native = run_on(tmp_path, "sse2", NUMBA_CPU_NAME="generic"), run_on(tmp_path, "native")
    exact = ["dynamics_class", "stability", "spectral_radius", "suppression_limit", "n_attractors"]
    xr.testing.assert_allclose(old[exact], native[exact], rtol=1e-9)
    np.testing.assert_allclose(old.lyapunov, native.lyapunov, atol=0.02)


@pytest.mark.skipif("avx512f" not in cpu_features(), reason="needs AVX-512")
def test_numpy_without_avx512_gives_the_same_bits_in_every_analysis(tmp_path):
    without = environment(NPY_DISABLE_CPU_FEATURES="X86_V4 AVX512_ICL AVX512_SPR")
    ours = bits.computed(bits.QUICK)
    command = [sys.executable, "-m", "support.bits", tmp_path / "bits.npz"]
    subprocess.run(command, env=without, check=True)
    assert bits.differences(ours, dict(np.load(tmp_path / "bits.npz"))) == []


# (1 + 2^-30)² − 1 keeps its last term only if it is rounded once.
FUSES = """
import numpy as np
from hostpara_kernels.processor import fuses_multiply_add
from hostpara_kernels.simd import Lanewise, exp, fma, log, tabulate
traced = Lanewise(lambda x, _: [fma(x[0], x[0], -1.0), log(exp(x[0]))], "fuses")
square, same = tabulate(traced, [np.array([1 + 2.0**-30])], 2).ravel()
assert abs(same - 1 - 2.0**-30) < 1e-15
assert (square != 2.0**-29) == fuses_multiply_add()
"""


@pytest.mark.skipif(not {"avx2", "fma"} <= cpu_features(), reason="needs AVX2 and FMA")
@pytest.mark.parametrize(
    "settings",
    [
        {"NUMBA_CPU_NAME": "ivybridge"},
        {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""},
        {"NUMBA_ENABLE_AVX": "0"},
    ],
)
def test_kernels_compile_for_an_older_processor_and_know_how_they_round(settings):
    subprocess.run([sys.executable, "-c", FUSES], env=os.environ | settings, check=True)
