"""`[lattice]`: at each point, a whole lattice of patches that are joined by dispersal."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, TypeAdapter, field_validator

from hostpara.analyses._contract import Computation, Dimension, Given
from hostpara.analyses._environment import EnvironmentTable, UnderChance
from hostpara.analyses._lattice_results import lattice_variables, run_lattices
from hostpara.analyses._movement import (
    check_fraction,
    check_named,
    check_states,
    dispersal_parameters,
    read_fraction,
    read_fractions,
)
from hostpara.errors import InputError
from hostpara.keywords import suggestion
from hostpara_kernels.lattice.community import fractions
from hostpara_kernels.lattice.cost import memory, seconds
from hostpara_kernels.lattice.options import Boundary, LatticeOptions, Order, Start
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.parameter import Constraint, Parameter
from hostpara_kernels.symbolic.guarded import names_in
from hostpara_kernels.symbolic.intervals import Ranges, bounds
from hostpara_kernels.symbolic.parse import plain

# Beyond these, no machine would hold a lattice or its history. The runner checks the one at hand.
_MAX_SIZE = 50_000
_MAX_GENERATIONS = 10**9
_MAX_FRAMES = 100_000
# A lower threshold could not be told from underflow.
_LEAST_THRESHOLD = 1e-200
_SIDE = TypeAdapter(int)


class Lattice(UnderChance):
    numerics_version: ClassVar[int] = 3
    counts: ClassVar[tuple[str, ...]] = ("replicates",)

    size: int | tuple[int, int] = 32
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
    order: Order = "disperse_first"
    dispersal: dict[str, float | str] = Field(default_factory=dict)
    release: tuple[tuple[int, int], ...] = ()
    released: tuple[str, ...] = ()
    detection: float | None = Field(None, ge=0)
    synchrony: float | str | None = None

    @field_validator("size", mode="before")
    @classmethod
    def _sides(cls, size: Any) -> Any:
        # One side is refused, or respelled from "2^5", as any whole number is.
        sides = size if isinstance(size, list | tuple) else [_SIDE.validate_python(size)] * 2
        if not _is_pair(sides, least=1):
            raise ValueError("must be a number of cells from 1 up, or two, as in [rows, columns]")
        rows, columns = map(int, sides)
        if rows * columns > _MAX_SIZE**2:
            raise ValueError(
                f"{rows:,} × {columns:,} cells are too many for memory; size is the length of one "
                f"side, and at most {_MAX_SIZE:,} for a square"
            )
        return rows if rows == columns else (rows, columns)

    @field_validator("release", mode="before")
    @classmethod
    def _cells(cls, cells: Any) -> Any:
        if not (isinstance(cells, list | tuple) and all(_is_pair(x, least=0) for x in cells)):
            raise ValueError(
                "must be a list of [row, column], counted from 0, as in release = [[3, 5]]"
            )
        return list(dict.fromkeys(map(tuple, cells)))

    @field_validator("released", mode="before")
    @classmethod
    def _names(cls, names: Any) -> Any:
        names = [names] if isinstance(names, str) else names
        if not (isinstance(names, list | tuple) and all(isinstance(x, str) for x in names)):
            raise ValueError('must be a list of species or states, as in released = ["P"]')
        return list(map(plain, names))

    _fractions = field_validator("dispersal", mode="before")(read_fractions)

    @field_validator("synchrony", mode="before")
    @classmethod
    def _correlation(cls, given: Any) -> Any:
        return None if given is None else read_fraction(given, "it")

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
        if model.hidden_clocks:
            return "the cells of a lattice keep no time; replace what depends on t by a constant"
        return None

    def under(
        self, table: EnvironmentTable, models: Collection[Model], is_given: Callable[[str], bool]
    ) -> Self:
        """A cv_R may be there for `[noise]` alone, so a lattice takes it only if it is random."""
        is_asked = bool(table.fluctuations) or self.demographic or self.synchrony is not None
        return super().under(table, models, lambda name: is_asked and is_given(name))

    @property
    def _is_random(self) -> bool:
        return self.demographic or not self.chance.is_usual or self.synchrony is not None

    def parameters(self, model: Model) -> tuple[Parameter, ...]:
        added = list(dispersal_parameters(model, self._fraction_names(model), self.vary))
        added += super().parameters(model) if self._is_random else ()
        taken = [x.name for x in (*added, *model.parameters)]
        if isinstance(self.synchrony, str) and self.synchrony not in taken:
            meaning = "correlation of the environment between cells"
            added.append(Parameter.fraction(self.synchrony, meaning))
        return tuple(added)

    def limits_on_draws(self, model: Model) -> Iterator[Constraint]:
        """Those on what differs from cell to cell are left to `_check_vary`."""
        return (x for x in super().limits_on_draws(model) if not self._is_varied(x))

    def limits_on_counts(self, model: Model) -> Iterator[Constraint]:
        """A start that differs from cell to cell may leave some of them empty."""
        return (x for x in super().limits_on_counts(model) if not self._is_varied(x))

    def settled(self, models: Collection[Model], given: Given) -> Self:
        for model in models:  # Before a state that is left out is seen to need d_h.
            check_states(self.dispersal, model)
        return super().settled(models, given)

    def check(self, model: Model, ranges: Ranges) -> None:
        super().check(model, {**ranges, **self.vary})
        self._check_synchrony(model, ranges)
        self._check_vary(model, ranges)
        self._check_release(model)
        for name, fraction in self.dispersal.items():
            check_fraction(fraction, {**ranges, **self.vary}, f"lattice.dispersal.{name}")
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

    def _check_synchrony(self, model: Model, ranges: Ranges) -> None:
        if self.synchrony is None:
            return
        if not self.chance.of_map(model):
            raise InputError(
                "lattice.synchrony: it is that of the environment, which does not vary here; "
                "give cv_R or an [environment] table, or remove it"
            )
        check_fraction(self.synchrony, ranges, "lattice.synchrony")

    def _is_varied(self, constraint: Constraint) -> bool:
        return not self.vary.keys().isdisjoint(names_in(constraint.expression))

    def _check_release(self, model: Model) -> None:
        options = self._options()
        rows, columns = options.shape
        for row, column in self.release:
            if row >= rows or column >= columns:
                raise InputError(
                    f"lattice.release: [{row}, {column}] is off the lattice; rows run from 0 to "
                    f"{rows - 1}, and columns from 0 to {columns - 1}"
                )
        for name in self.released:
            check_named(name, model, "lattice.released")
        if self.released and self.start == "patch":
            raise InputError(
                'lattice.released: start = "patch" releases every state; remove one of the two'
            )
        if self.released and not options.release_cells:
            raise InputError("lattice.released: say where, as in release = [[3, 5]]")

    def _check_vary(self, model: Model, ranges: Ranges) -> None:
        moving = dispersal_parameters(model, self._fraction_names(model), self.vary)
        known = {p.name: p for p in (*model.parameters, *model.starts, *moving)}
        for name, (low, high) in self.vary.items():
            key = f"lattice.vary.{name}"
            if name not in known:
                advice = suggestion(name, known, "parameters")
                raise InputError(f"{key}: the model has no such parameter. {advice}")
            if name in (self.synchrony, *dict(self.chance.ties)):
                raise InputError(
                    f"{key}: it is the synchrony, or follows a draw of [environment], so it cannot "
                    "also differ from cell to cell; remove it here"
                )
            if low > high:
                raise InputError(f"{key}: the lower end comes first; write [{high:g}, {low:g}]")
            # No cell takes an end, so R = [1, 4] is fine although R must be above 1.
            inner = [math.nextafter(low, high), math.nextafter(high, low)]
            if not (known[name].allows(inner).all() and math.isfinite(high - low)):
                raise InputError(
                    f"{key}: [{low:g}, {high:g}] is out of range; {name} must be "
                    f"{known[name].allowed}"
                )
        for constraint in filter(
            self._is_varied, (*model.constraints, *super().limits_on_draws(model))
        ):
            if not bounds(constraint.expression, {**ranges, **self.vary}).high <= constraint.most:
                raise InputError(
                    f"lattice.vary: {constraint.excess} in some cells, {constraint.advice}"
                )

    def computations(self, model: Model) -> tuple[Computation, ...]:
        options = self._options()
        names = model.parameter_names + model.start_names + self._fraction_names(model)
        names += self.chance_parameters(model) if self._is_random else ()
        names += (self.synchrony,) if isinstance(self.synchrony, str) else ()
        replicate = Dimension("replicate", range(self.replicates), "replicate")
        return (
            Computation(
                name="lattice",
                parameters=tuple(name for name in dict.fromkeys(names) if name not in self.vary),
                variables=lattice_variables(model, options),
                run=partial(run_lattices, model, options),
                seconds=seconds(model, options),
                memory=memory(model, options),
                axes=(replicate,) if self.replicates > 1 else (),
            ),
        )

    def _options(self) -> LatticeOptions:
        given = self.model_dump(
            exclude={"replicates", "snapshots", "demographic"}, exclude_none=True
        )
        given["lyapunov"] &= not self.demographic
        chance = self.chance if self._is_random else None
        return LatticeOptions(**given, frames=self._frames(), chance=chance)

    def _fraction_names(self, model: Model) -> tuple[str, ...]:
        used = fractions(model, LatticeOptions(dispersal=self.dispersal))
        return tuple(sorted({x for x in used if isinstance(x, str)}))

    def _frames(self) -> tuple[int, ...]:
        """The generations to keep. A number of them is spread over the steps, up to the last."""
        if isinstance(self.snapshots, tuple):
            return self.snapshots
        count = min(self.snapshots, _MAX_FRAMES)
        return tuple(self.transient + (i + 1) * self.steps // count for i in range(count))


def _is_pair(given: Any, least: int) -> bool:
    """Of whole numbers."""
    if not (isinstance(given, list | tuple) and len(given) == 2):
        return False
    return all(type(x) in (int, float) and x >= least and x % 1 == 0 for x in given)


def _check_names(model: Model, computation: Computation) -> None:
    if "replicate" in computation.parameters:
        raise InputError("lattice: it counts its runs in `replicate`; rename that parameter")
    names = [variable.name for variable in computation.variables]
    if twice := [name for name in names if names.count(name) > 1]:
        states = " and ".join(state.name for state in model.visible)
        raise InputError(
            f"lattice: the states {states} give two results named {twice[0]}; rename one"
        )
