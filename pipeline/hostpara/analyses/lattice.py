"""`[lattice]`: at each point, a whole lattice of patches that are joined by dispersal."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator

from hostpara.analyses._contract import Analysis, Computation, Dimension, Results, Variable
from hostpara.analyses._iteration import rate_units
from hostpara.analyses._movement import DISPERSAL_NAMES, DISPERSAL_PARAMETERS
from hostpara.errors import InputError
from hostpara.keywords import suggestion
from hostpara_kernels import classes
from hostpara_kernels.lattice.cost import memory, seconds
from hostpara_kernels.lattice.options import Boundary, LatticeOptions, Start
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.parameter import Parameter
from hostpara_kernels.points import Points
from hostpara_kernels.symbolic.guarded import names_in
from hostpara_kernels.symbolic.intervals import Ranges, bounds

# Beyond these, no machine would hold a lattice or its history. The runner checks the one at hand.
_MAX_SIZE = 50_000
_MAX_GENERATIONS = 10**9
_MAX_FRAMES = 100_000
# A lower threshold could not be told from underflow.
_LEAST_THRESHOLD = 1e-200

_PER_STATE = {
    "mean": "mean {} over cells and generations",
    "cv_space": "variation of {} between cells",
    "cv_time": "variation of {} in one cell over time",
    "cv_total": "variation of the lattice's total {} over time",
}


class Lattice(Analysis):
    numerics_version: ClassVar[int] = 2
    counts: ClassVar[tuple[str, ...]] = ("replicates",)

    size: int = Field(32, ge=1)
    neighbours: Literal[4, 8] = 8
    boundary: Boundary = "periodic"
    start: Start = "perturbed"
    transient: int = Field(1000, ge=0, le=_MAX_GENERATIONS)
    steps: int = Field(1000, ge=1, le=_MAX_GENERATIONS)
    seed: int = Field(0, ge=0, lt=2**32)
    replicates: int = Field(1, ge=1, le=10**6)
    vary: dict[str, tuple[float, float]] = Field(default_factory=dict)
    extinction_threshold: float = Field(0.0, ge=0)
    lyapunov: bool = True
    snapshots: bool | int | tuple[int, ...] = 0

    @field_validator("size")
    @classmethod
    def _fits_somewhere(cls, size: int) -> int:
        if size > _MAX_SIZE:
            raise ValueError(
                f"{size:,} × {size:,} cells are too many for memory; size is the length of one "
                f"side, and at most {_MAX_SIZE:,}"
            )
        return size

    @field_validator("extinction_threshold")
    @classmethod
    def _above_underflow(cls, threshold: float) -> float:
        if 0 < threshold < _LEAST_THRESHOLD:
            raise ValueError(f"must be 0, or at least {_LEAST_THRESHOLD:g}")
        return threshold

    @field_validator("vary", mode="before")
    @classmethod
    def _ranges(cls, vary: Any) -> Any:
        if not isinstance(vary, Mapping):
            raise ValueError("must be a table of ranges, as in vary = { R = [4, 8] }")
        for name, ends in vary.items():
            if not (isinstance(ends, list | tuple) and len(ends) == 2):
                raise ValueError(f"{name} needs a lowest and a highest value: {name} = [4, 8]")
        return vary

    @field_validator("snapshots", mode="before")
    @classmethod
    def _count_or_generations(cls, given: Any) -> Any:
        numbers = given if isinstance(given, list | tuple) else [given]
        if not all(isinstance(x, int | float) and x >= 0 and x % 1 == 0 for x in numbers):
            raise ValueError("must be a number of frames, or a list of generations, as in [0, 50]")
        if numbers is given:
            return sorted(set(map(int, given)))
        return given if isinstance(given, bool) else int(given)

    @classmethod
    def why_unsuitable(cls, model: Model) -> str | None:
        if not model.is_map:
            return "a lattice needs a map, and this model runs in continuous time"
        if len(model.visible) != 2:
            return f"a lattice needs a map with two states, and this one has {len(model.visible)}"
        if model.hidden_clocks:
            return "the cells of a lattice keep no time; replace what depends on t by a constant"
        if len(model.states) != 2:
            return "the cells of a lattice keep no past; write the equations without lags"
        return None

    def parameters(self, model: Model) -> tuple[Parameter, ...]:
        d_h, d_p = DISPERSAL_PARAMETERS
        # A d_h that differs from cell to cell cannot be the default of one d_p.
        return d_h, replace(d_p, default=None) if "d_h" in self.vary else d_p

    def check(self, model: Model, ranges: Ranges) -> None:
        self._check_vary(model, ranges)
        _check_names(model, self.computations(model)[0])
        if self.extinction_threshold and not any(state.density for state in model.states):
            raise InputError(
                "lattice.extinction_threshold: no state of this map is a density; "
                "name them in model.densities, or remove the threshold"
            )
        last = self.transient + self.steps
        if isinstance(self.snapshots, tuple):
            if max(self.snapshots, default=0) > last:
                raise InputError(
                    f"lattice.snapshots: generation {max(self.snapshots):,} is after the last, "
                    f"{last:,}; remove it, or raise steps"
                )
        elif self.snapshots > min(self.steps, _MAX_FRAMES):
            raise InputError(
                f"lattice.snapshots: {self.snapshots:,} frames are too many; there is at most one "
                f"for each of the {self.steps:,} steps, and {_MAX_FRAMES:,} in all"
            )

    def _check_vary(self, model: Model, ranges: Ranges) -> None:
        known = {p.name: p for p in (*model.parameters, *model.starts, *DISPERSAL_PARAMETERS)}
        for name, (low, high) in self.vary.items():
            key = f"lattice.vary.{name}"
            if name not in known:
                advice = suggestion(name, known, "parameters")
                raise InputError(f"{key}: the model has no such parameter. {advice}")
            if low > high:
                raise InputError(f"{key}: the lower end comes first; write [{high:g}, {low:g}]")
            # No cell takes an end, so R = [1, 4] is fine although R must be above 1.
            inner = [math.nextafter(low, high), math.nextafter(high, low)]
            if not (known[name].allows(inner).all() and math.isfinite(high - low)):
                raise InputError(
                    f"{key}: [{low:g}, {high:g}] is out of range; {name} must be "
                    f"{known[name].allowed}"
                )
        for constraint in model.constraints:
            is_varied = set(names_in(constraint.expression)) & set(self.vary)
            highest = (
                bounds(constraint.expression, {**ranges, **self.vary}).high if is_varied else 0
            )
            if not highest <= constraint.most:
                raise InputError(
                    f"lattice.vary: {constraint.excess} in some cells, {constraint.advice}"
                )

    def computations(self, model: Model) -> tuple[Computation, ...]:
        given = self.model_dump(exclude={"replicates", "snapshots"})
        options = LatticeOptions(**given, frames=self._frames())
        names = dict.fromkeys(model.parameter_names + model.start_names + DISPERSAL_NAMES)
        replicate = Dimension("replicate", range(self.replicates), "replicate")
        return (
            Computation(
                name="lattice",
                parameters=tuple(name for name in names if name not in self.vary),
                variables=_variables(model, options),
                run=partial(_run, model, options),
                seconds=seconds(model, options),
                memory=memory(options),
                axes=(replicate,) if self.replicates > 1 else (),
            ),
        )

    def _frames(self) -> tuple[int, ...]:
        """The generations to keep. A number of them is spread over the steps, up to the last."""
        if isinstance(self.snapshots, tuple):
            return self.snapshots
        count = min(self.snapshots, _MAX_FRAMES)
        return tuple(self.transient + (i + 1) * self.steps // count for i in range(count))


def _check_names(model: Model, computation: Computation) -> None:
    if "replicate" in computation.parameters:
        raise InputError("lattice: it counts its runs in `replicate`; rename that parameter")
    names = [variable.name for variable in computation.variables]
    if twice := [name for name in names if names.count(name) > 1]:
        states = " and ".join(state.name for state in model.states)
        raise InputError(
            f"lattice: the states {states} give two results named {twice[0]}; rename one"
        )


def _variables(model: Model, options: LatticeOptions) -> tuple[Variable, ...]:
    distance = Dimension("distance", options.distances, "distance between cells", "cells")
    variables = [Variable("lattice_class", "class of the lattice", classes=classes.Lattice)]
    if options.lyapunov:
        variables += [
            Variable(
                "lattice_lyapunov", "largest Lyapunov exponent of the lattice", rate_units(model)
            ),
            Variable(
                "lattice_lyapunov_error",
                "estimated error of the lattice's exponent",
                rate_units(model),
            ),
        ]
    variables += [
        Variable(f"lattice_{measure}_{state.name}", words.format(state.meaning))
        for measure, words in _PER_STATE.items()
        for state in model.states
    ]
    if model.scale:
        variables.append(Variable("lattice_suppression", "mean host density as a fraction of K"))
    variables += [
        Variable("lattice_persistence", "time for which both species lasted", "generations"),
        Variable("lattice_synchrony", "correlation between two cells' hosts", dims=(distance,)),
        Variable("lattice_synchrony_length", "distance at which synchrony falls to 1/e", "cells"),
        Variable("lattice_underflow", "whether underflow may have changed the run", dtype="int8"),
    ]
    if options.frames:
        dims = (
            Dimension("frame", options.frames, "generation of the frame", "generations"),
            Dimension("row", range(options.size), "row"),
            Dimension("column", range(options.size), "column"),
        )
        for i, x in enumerate(model.states):
            attrs = {"state": i, "signed": int(not x.density)}
            variables.append(Variable(f"lattice_{x.name}", x.meaning, dims=dims, attrs=attrs))
    return tuple(variables)


def _run(model: Model, options: LatticeOptions, points: Points) -> Results:
    from hostpara_kernels.lattice.lattices import lattices

    found = lattices(model, options, points)
    results: dict[str, NDArray[Any]] = {
        "lattice_class": found.kind,
        "lattice_persistence": found.persistence,
        "lattice_synchrony": found.synchrony.T,
        "lattice_synchrony_length": found.synchrony_length,
        "lattice_underflow": found.underflow,
    }
    if options.lyapunov:
        results |= {
            "lattice_lyapunov": found.lyapunov,
            "lattice_lyapunov_error": found.lyapunov_error,
        }
    if model.scale:
        results["lattice_suppression"] = found.suppression
    for i, state in enumerate(model.states):
        results |= {f"lattice_{x}_{state.name}": getattr(found, x)[i] for x in _PER_STATE}
        if options.frames:
            results[f"lattice_{state.name}"] = np.moveaxis(found.frames[:, i], -1, 0)
    return results
