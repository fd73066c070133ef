"""Lattices in the extended range, against one in logarithms."""

import math
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hostpara_kernels.classes import Lattice
from hostpara_kernels.lattice.deep_run import DeepRun
from hostpara_kernels.lattice.options import LatticeOptions
from hostpara_kernels.lattice.troughs import keeps_sinking, recur
from support.lattices import (
    BEVERTON_HOLT,
    DEFAULTS,
    NICHOLSON_BAILEY,
    film_in_logs,
    log_attacked,
    one_lattice,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def beverton_holt(h, p):
    """In logarithms, at R = 2 and c = 40."""
    larvae, hazard = math.log(2) + h - np.logaddexp(0, h), math.log(40) + p
    return larvae - np.exp(hazard), larvae + log_attacked(hazard)


def nicholson_bailey(h, p):
    return math.log(2) + h - np.exp(p), h + log_attacked(p)


@pytest.mark.parametrize(
    ("boundary", "neighbours", "order", "fractions"),
    [
        ("periodic", 8, "disperse_first", (0.3, 0.8)),
        ("periodic", 4, "grow_first", (0, 1)),
        ("absorbing", 8, "grow_first", (0.1, 0.2)),
        ("reflecting", 4, "disperse_first", (1, 0)),
    ],
)
def test_troughs_are_those_of_a_lattice_in_logarithms(boundary, neighbours, order, fractions):
    rules = {"boundary": boundary, "neighbours": neighbours, "order": order}
    values = DEFAULTS | {"R": 2, "c": 40, "H0": 1, "P0": 1.5, "d_h": fractions[0]}
    options = LatticeOptions(size=(3, 4), transient=0, steps=700, frames=(0, 700), **rules)
    run = DeepRun(BEVERTON_HOLT, options, values | {"d_p": fractions[1]}).advance(700)
    first, last = run.records.frames
    logs = film_in_logs(beverton_holt, first, 700, fractions, **rules)
    of_means = np.logaddexp.reduce(logs.reshape(701, 2, -1), axis=2) - math.log(12)
    assert of_means[:, 1].min() < -1000
    for s in (0, 1):
        assert_allclose(run.log_sizes([s], since=0), of_means[:, s], rtol=1e-8, atol=1e-8)
    assert_allclose(last, np.exp(logs[-1]), rtol=1e-6, atol=1e-250)


def test_nicholson_bailey_diverges_when_it_does_in_logarithms():
    # The parasitoids of this start crash so deep that the hosts pass 1e150 before they are back.
    values, options = {"R": 2, "H0": 1, "P0": 500}, {"size": 3, "frames": (0,)}
    result = one_lattice(NICHOLSON_BAILEY, values, **options)
    logs = film_in_logs(nicholson_bailey, result.frames[0], 1300, (0.3, 0.3))
    hosts = np.logaddexp.reduce(logs[:, 0].reshape(1301, -1), axis=1) - math.log(9)
    assert logs.min() < -1e5
    assert result.kind == Lattice.UNBOUNDED
    assert result.persistence == np.argmax(hosts > math.log(1e150)) - 1


@pytest.mark.parametrize(
    "options",
    [
        {"size": 8, "boundary": "absorbing", "start": "patch", "transient": 2000},
        pytest.param({"size": 30}, marks=pytest.mark.slow),
    ],
)
def test_no_nicholson_bailey_lattice_is_left_undecided(options):
    kinds = []
    for d_h, d_p in product([0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 1], [0.05, 0.2, 0.5, 0.7, 0.89, 1]):
        values = {"R": 2, "H0": 4, "P0": 1, "d_h": d_h, "d_p": d_p}
        result = one_lattice(NICHOLSON_BAILEY, values, **options)
        assert not result.underflow
        kinds.append(result.kind)
    # Rare hosts always grow here, and nothing but parasitoids holds them down.
    assert set(kinds) <= {Lattice.UNBOUNDED, Lattice.MOVING_PATTERN, Lattice.STATIC_PATTERN}
    assert kinds.count(Lattice.UNBOUNDED) > 30


@pytest.mark.parametrize("c", [400, 2000])
@pytest.mark.slow
def test_a_trough_that_outlasts_the_run_is_neither_a_loss_nor_an_outbreak(c):
    result = one_lattice(BEVERTON_HOLT, {"R": 2, "c": c}, size=2)
    assert (result.kind, result.underflow) == (Lattice.UNDECIDED, False)
    assert result.persists.tolist() == [-1, -1] and result.persistence == 2000


def test_hosts_that_the_edges_drain_do_not_return_from_a_crash():
    # Each generation 5/8 of the emigrants are lost, so rare hosts grow by 2 × 3/8.
    values = {"R": 2, "H0": 1, "P0": 1e4, "d_h": 1}
    result = one_lattice(NICHOLSON_BAILEY, values, size=2, boundary="absorbing")
    assert result.kind == Lattice.EXTINCT


def test_troughs_recur_only_if_they_end_and_do_not_deepen():
    t = np.arange(1000.0)
    swings = -1000 * (t % 200) / 200
    assert recur(swings) and not keeps_sinking(swings)
    assert not recur(swings * np.exp(t / 500)) and not recur(-abs(t - 500))
    assert keeps_sinking(-t) and not keeps_sinking(-1000 * t / (t + 100))
