"""Outputs along attractors, against what the states' own means and extremes imply."""

from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose

from hostpara_kernels.classes import Dynamics
from hostpara_kernels.dynamics.compiled_map import compiled_map
from hostpara_kernels.dynamics.following import follow
from hostpara_kernels.dynamics.options import DynamicsOptions
from hostpara_kernels.dynamics.orbits import Orbits
from hostpara_kernels.extended_range.levels import ZERO
from hostpara_kernels.models.description import Output
from hostpara_kernels.models.typed import typed_map
from hostpara_kernels.points import Points
from hostpara_kernels.symbolic.functions import symbol

pytestmark = pytest.mark.slow

N, M, r = map(symbol, "NMr")
OUTPUTS = {"total": N + r * M, "depth": sp.log(N), "ratio": M / N}


@pytest.fixture(scope="module")
def compiled():
    """The Ricker map, and its value a generation ago."""
    model = typed_map({"N": "N*exp(r*(1 - N))", "M": "N"}, densities=["N", "M"])
    return compiled_map(replace(model, outputs=tuple(Output(*x) for x in OUTPUTS.items())))


def test_outputs_cover_the_same_generations_as_the_states(compiled):
    rates = np.array([1.5, 2.2, 3.0, 9.0])
    orbits = Orbits.starting(compiled, Points.of(r=rates, N0=0.3, M0=0.3))
    ends = follow(compiled, DynamicsOptions(500, 2000, 2500, 64), orbits.y, orbits.p)
    assert list(ends.kind[:3]) == [Dynamics.EQUILIBRIUM, Dynamics.PERIODIC, Dynamics.CHAOTIC]
    assert_allclose(ends.output_mean[0], ends.mean[0] + rates * ends.mean[1], rtol=1e-13)
    for output, level in [(ends.output_low, ends.low), (ends.output_high, ends.high)]:
        logs = compiled.coordinates.log10_at(level)[0] * np.log(10)
        assert_allclose(output[1], logs, rtol=1e-13, atol=1e-14)
    assert ends.output_low[1, -1] < -1000  # far below any float


def test_outputs_are_right_in_troughs_and_undefined_without_either_density(compiled):
    y = np.array([[1.0, -5000, ZERO], [0.0, -4998, ZERO]])
    expected = [[5, 0, 0], [np.log(2), -5000 * np.log(2), -np.inf], [0.5, 4, np.nan]]
    assert_allclose(compiled.outputs_at(y, np.full((1, 3), 3.0)), expected, rtol=1e-15)
