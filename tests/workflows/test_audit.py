"""A short `make audit`, and checks that its references are right and that it can fail."""

import importlib
import math
from dataclasses import replace
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="module")
def workflow():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "workflows" / "audit")
        yield importlib.import_module


def long_run(workflow, name, generations=2**20, **point):
    family = workflow("families").FAMILIES[name]
    point = {"H0": 0.5, "P0": 0.1} | {key: float(value) for key, value in point.items()}
    return workflow("reference").follow(family.system(point), family.start(point), generations)


@pytest.mark.parametrize(
    ("name", "count"),
    [("ricker", 100), ("ricker_rare", 24), ("stages", 60), ("clock_parasitoid", 60)],
)
def test_nothing_is_wrong_but_a_chaotic_transient(workflow, name, count):
    audit, Verdict = workflow("audit"), workflow("verdicts").Verdict
    cases = audit.audit(name, count, seed=0)
    assert not [audit.describe(name, case) for case in cases if case.verdict is Verdict.WRONG]
    # So few points cannot resolve the rates that the whole audit demands.
    assert sum(case.verdict is Verdict.TRANSIENT for case in cases) <= 1
    assert audit.share(cases, Verdict.RIGHT) > (0.5 if name == "ricker_rare" else 0.9)


def test_the_reference_has_the_known_answers(workflow):
    # The spectral radius is from 40-digit arithmetic.
    found = long_run(workflow, "deep_troughs", R=2, c=2)
    assert (found.kind, found.period, found.persists) == ("equilibrium", 1, (1, 1))
    assert found.lyapunov == pytest.approx(math.log(0.9123880221), abs=found.tolerance)
    # The parasitoid comes back from 1e-568.
    assert long_run(workflow, "deep_troughs", R=2, c=40).persists == (1, 1)
    # On the hosts' 2-cycle, a rare parasitoid's exponent is 0 at c = 1.199579414.
    found = long_run(workflow, "ricker", R=9.5, c=1.19, mu=0, H0=0.3, P0=1e-9)
    assert (found.kind, found.period, found.persists) == ("host_only", 2, (1, 0))
    assert found.lyapunov == pytest.approx(math.log(1.19 / 1.199579414), abs=1e-6)
    # The leading eigenvalue of the stages' matrix, [[0, 1], [0.5, 0.4]].
    found = long_run(workflow, "stages", F=1, s=0.5, p=0.4, c=1, J0=1, A0=0)
    assert (found.kind, found.period, found.persists) == ("extinct", 0, (0, 0))
    assert found.lyapunov == pytest.approx(math.log(0.2 + math.sqrt(0.54)), abs=1e-6)


def test_a_limit_cycle_must_have_the_right_length(workflow):
    verdicts = workflow("verdicts")
    truth = workflow("reference").Outcome("periodic", 1, (1, 1), 0.0, cycle_length=18.455)
    right = verdicts.Answer("periodic", 1, (1, 1), 0.0, 18.456)
    assert verdicts.agrees(right, truth)
    for length in (2 * 18.455, math.nan):
        assert not verdicts.agrees(replace(right, cycle_length=length), truth)


def test_each_kind_of_fault_fails_the_audit(workflow):
    audit, verdicts = workflow("audit"), workflow("verdicts")
    Verdict = verdicts.Verdict
    truth = workflow("reference").Outcome("host_only", 2, (1, 0), -0.1, 2e-3, "periodic", 10**6)
    right = verdicts.Answer("host_only", 2, (1, 0), -0.1)

    def case(**changes):
        answer = replace(right, **changes)
        return audit.Case({}, answer, *verdicts.judge(answer, lambda copy, generations: truth))

    for fault in ({"kind": "periodic"}, {"period": 4}, {"persists": (1, 1)}, {"lyapunov": -0.2}):
        assert audit.failures("ricker", [case()] * 999 + [case(**fault)])
    transient, undecided = case(kind="chaotic", period=0), case(kind="undecided")
    assert (transient.verdict, undecided.verdict) == (Verdict.TRANSIENT, Verdict.UNDECIDED)
    assert not audit.failures("ricker", [undecided] * 999 + [transient])
    assert audit.failures("ricker", [case()] * 998 + [transient] * 2)
    assert audit.failures("ricker_rare", [case()] * 999 + [transient])
    assert audit.failures("ricker_rare", [case()] * 2 + [undecided])
