"""The computations that cases and samples need besides those of the analyses."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from hostpara.analyses._contract import Computation, Results, Variable, run_in_parts
from hostpara.errors import InputError
from hostpara.spec import Sweep
from hostpara.spec.listing import MODEL_NUMBER, SAMPLE
from hostpara_kernels.points import Points

_SECONDS_PER_DRAW = 5e-8


def drawn_values(sweep: Sweep) -> Computation:
    """A sample's values are too many for the driver, so blocks write them as they do results."""
    assert sweep.sample is not None
    variables = tuple(
        Variable(
            name,
            sweep.parameters[name].meaning,
            sweep.parameters[name].units,
            attrs={"role": "parameter", **({"scale": "log"} if x.is_logarithmic else {})},
        )
        for name, x in sweep.sample.distributions.items()
    )
    seconds = _SECONDS_PER_DRAW * len(variables)
    return Computation(SAMPLE, sweep.sample.parameters, variables, lambda x: x.values, seconds)


def case_by_case(
    sweep: Sweep, by_model: Mapping[tuple[str, ...], Computation]
) -> Mapping[tuple[str, ...], Computation]:
    """One computation for each place on the model axes, which gives each case its own model."""
    if not (sweep.cases and sweep.cases.model_keys):
        return by_model
    grouped: dict[tuple[str, ...], dict[int, Computation]] = defaultdict(dict)
    for labels, computation in by_model.items():
        on_axes, of_case = labels[: len(sweep.model_axes)], labels[len(sweep.model_axes) :]
        grouped[on_axes][sweep.cases.models.index(of_case)] = _on_own_columns(computation)
    return {labels: _joined(by_number) for labels, by_number in grouped.items()}


def _joined(by_number: Mapping[int, Computation]) -> Computation:
    first, *_ = parts = list(by_number.values())
    variables: dict[str, Variable] = {}
    for new in (variable for part in parts for variable in part.variables):
        sizes = [
            [len(x.values) for x in v.dims] for v in (variables.setdefault(new.name, new), new)
        ]
        if sizes[0] != sizes[1]:
            raise InputError(
                f"the cases' models differ in the shape of `{new.name}`; run them apart"
            )
    joined = replace(
        first,
        parameters=(*dict.fromkeys(x for part in parts for x in part.parameters), MODEL_NUMBER),
        nested=tuple(dict.fromkeys(x for part in parts for x in part.nested)),
        variables=tuple(variables.values()),
        seconds=max(part.seconds for part in parts),
        memory=max(part.memory for part in parts),
    )
    return replace(joined, run=partial(_run_each_model, joined, by_number))


def _run_each_model(
    joined: Computation, by_number: Mapping[int, Computation], points: Points
) -> Results:
    rows = {number: np.flatnonzero(points[MODEL_NUMBER] == number) for number in by_number}
    return run_in_parts(joined, points, [(by_number[n], x) for n, x in rows.items() if x.size])


def _on_own_columns(computation: Computation) -> Computation:
    """The columns of other models, which may be blank, are kept from it."""
    names = (*computation.parameters, *computation.nested, *(x.name for x in computation.axes))

    def run(points: Points) -> Results:
        return computation.run(replace(points, values={name: points[name] for name in names}))

    return replace(computation, run=run)
