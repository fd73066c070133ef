"""A block frees its arrays as it ends.

Arrays do not count towards Python's next search for garbage, so those that a reference cycle holds
pile up: a sample of ten million points would keep all its values.
"""

import gc

import numpy as np
import pytest

from hostpara import spec
from hostpara.plan import make_plan
from hostpara.plan.evaluation import evaluate
from support.recorded_sweeps import CASES, sweep_of

MODELS = (next(iter(CASES)), "typed_terms", "typed_pair", "flow_typed")


def arrays_in_cycles(work):
    gc.collect()
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        work()
        gc.collect()
        held = gc.get_referents(*gc.garbage)
        # A dict of arrays alone is not tracked, and so not listed as garbage itself.
        held += gc.get_referents(*(x for x in held if isinstance(x, dict | tuple)))
        return [x for x in held if isinstance(x, np.ndarray)]
    finally:
        gc.set_debug(0)
        gc.garbage.clear()


def test_a_function_that_calls_itself_is_found_out():
    def leak():
        values = {"x": np.zeros(3)}

        def value(depth):
            return value(depth - 1) if depth else values["x"]

        value(1)

    assert arrays_in_cycles(leak)


@pytest.mark.slow
@pytest.mark.parametrize(("case", "analysis"), [(x, y) for x in MODELS for y in CASES[x].analyses])
def test_no_analysis_leaves_arrays_in_a_cycle(case, analysis):
    plan = make_plan(spec.load(sweep_of(case, analysis)))
    blocks = [numbers[0] for _, numbers in plan.layout.numbered]

    def work():
        for number in blocks:
            evaluate(plan, number)

    work()  # compiles
    assert not arrays_in_cycles(work)
