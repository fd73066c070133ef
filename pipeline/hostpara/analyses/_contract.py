"""What an analysis declares, so that planner, store and command line need not know it."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import partial
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, PrivateAttr

from hostpara_kernels.arrays import Floats, Indices
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.parameter import Parameter
from hostpara_kernels.models.ties import Ties
from hostpara_kernels.points import Points
from hostpara_kernels.symbolic.intervals import Ranges

Results = Mapping[str, NDArray[Any]]


class Given(NamedTuple):
    """The `axes` and the `formulas` of `[parameters]`. Each formula comes after those it uses."""

    axes: Mapping[str, Floats]
    formulas: Mapping[str, sp.Expr]


@dataclass(frozen=True)
class Dimension:
    """An axis that an analysis adds, such as `time` or `attractor`."""

    name: str
    values: Sequence[Any]
    long_name: str
    units: str = "1"


@dataclass(frozen=True)
class Variable:
    """An output. It has its computation's axes, followed by `dims`.

    `classes` makes it an int8 with CF flags. `nested` says whether it also has the axes of its
    computation's `nested` parameters.
    """

    name: str
    long_name: str
    units: str = "1"
    dtype: str = "float64"
    dims: tuple[Dimension, ...] = ()
    classes: type[IntEnum] | None = None
    nested: bool = False
    attrs: Mapping[str, Any] = field(default_factory=dict)

    @property
    def stored_dtype(self) -> np.dtype[Any]:
        return np.dtype("int8" if self.classes else self.dtype)

    @property
    def not_computed(self) -> float:
        """What a point holds until its block is done: class 0, NaN, or −1 for an integer."""
        if self.classes:
            return 0
        return np.nan if self.stored_dtype.kind == "f" else -1


@dataclass(frozen=True)
class Computation:
    """Variables that are computed together, once for each combination of `parameters`.

    `run` gets a column for each of the `parameters` and `axes`, and returns an array of shape
    (points, *dims) for each variable. A point's result depends on that point alone.

    Some work can be shared among the values of a parameter, as one set of attractors serves a whole
    map of starts. Such parameters are `nested`: their columns have the shape (points, m), where m
    counts the combinations of their own axes, and a nested variable has (points, m, *dims). Those
    axes are never cut into blocks. The computation's own `axes`, such as replicates, are. If it
    `carries_over`, the result at one nested value depends on the others.

    `seconds` is the rough cost of a point on one core, to which `nested_seconds` is added m times,
    and `memory` the working bytes that it needs. They size the blocks, so they come from the
    options, never from a clock. However dear its points, a block has the `fewest_at_once`, where
    fewer would leave the lanes idle.
    """

    name: str
    parameters: tuple[str, ...]
    variables: tuple[Variable, ...]
    run: Callable[[Points], Results]
    seconds: float
    memory: int = 1000
    axes: tuple[Dimension, ...] = ()
    nested: tuple[str, ...] = ()
    nested_seconds: float = 0.0
    carries_over: bool = False
    fewest_at_once: int = 1


class Analysis(BaseModel):
    """A table of the sweep file. Its fields are the table's options.

    Importing an analysis and asking for its computations is cheap: kernels are imported in `run`.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    # Whether it runs, where it fits, when the sweep file has no analysis table.
    by_default: ClassVar[bool] = False
    # Raised when, and only when, the analysis's results change. A store never mixes two versions.
    numerics_version: ClassVar[int] = 1
    # Options that only say how long one of its own axes is, so that raising them alters no result.
    counts: ClassVar[tuple[str, ...]] = ()
    # More points in one call than this take more memory, and are no faster. Orbits know no such
    # limit, since each call ends on a few slow ones.
    most_at_once: ClassVar[float] = math.inf

    _ties: Ties = PrivateAttr(())

    @classmethod
    def why_unsuitable(cls, model: Model) -> str | None:
        """Why the analysis does not apply to this model, or None if it does."""
        return None

    @classmethod
    def why_never_suitable(cls, model: Model) -> str | None:
        """The same, whatever its options and the other tables are."""
        return cls.why_unsuitable(model)

    @property
    def context(self) -> dict[str, Any]:
        """What else of the sweep file its results rest on, beside model, parameters and options."""
        return {}

    @classmethod
    def is_usual_for(cls, model: Model) -> bool:
        """Whether `by_default` holds for this model."""
        return True

    def settled(self, models: Collection[Model], given: Given) -> Self:
        """With the options that default to something in `[parameters]`, and with its `ties`.

        It may raise as `check` does.
        """
        return self

    def with_options(self, ties: Ties, **options: Any) -> Self:
        copy = self.model_copy(update=options)
        copy._ties = ties
        return copy

    @property
    def ties(self) -> Ties:
        """The parameters that are derived from those that it varies."""
        return self._ties

    def varied(self, model: Model) -> Ranges:
        """The parameters that it varies itself, with their ranges. It may raise as `check` does."""
        return {}

    def parameters(self, model: Model) -> tuple[Parameter, ...]:
        """Parameters that it adds to the model's own, such as `d_h`."""
        return ()

    def check(self, model: Model, ranges: Ranges) -> None:
        """Raise `InputError` for options that do not suit the model or the parameters' ranges."""

    def computations(self, model: Model) -> tuple[Computation, ...]:
        raise NotImplementedError

    def evaluate(self, model: Model, points: Points) -> Results:
        """Every variable at a table of points, wherever those came from."""
        runs = (computation.run(points) for computation in self.pointwise(model))
        return {name: values for results in runs for name, values in results.items()}

    def pointwise(self, model: Model) -> tuple[Computation, ...]:
        """The computations, with each point run on its own variant of the model."""
        declared = self.computations(model)
        if model.variants is None:
            return declared
        return tuple(replace(x, run=partial(self._run_variants, model, x)) for x in declared)

    def _run_variants(self, model: Model, declared: Computation, points: Points) -> Results:
        assert model.variants is not None
        reads = (*declared.parameters, *declared.nested)
        own = Points(points.size, {name: points[name] for name in reads})
        parts = (
            (computation, chosen)
            for variant, chosen in model.variants(own).items()
            for computation in self.computations(variant)
            if computation.name == declared.name
        )
        return run_in_parts(declared, points, parts)


def run_in_parts(
    whole: Computation, points: Points, parts: Iterable[tuple[Computation, Indices]]
) -> Results:
    """Run each part on its own points. What a part does not give is left as not computed."""
    starts = points[whole.nested[0]].shape[1:] if whole.nested else ()
    results = {}
    for x in whole.variables:
        shape = (points.size, *(starts if x.nested else ()), *(len(d.values) for d in x.dims))
        results[x.name] = np.full(shape, x.not_computed, x.stored_dtype)
    for part, chosen in parts:
        found = part.run(points.take(chosen))
        for name in results.keys() & found.keys():
            values, shape = found[name], results[name].shape[1:]
            if shape and np.ndim(values) == 1 + len(shape):  # A shorter lag has fewer exponents.
                results[name][chosen, ..., : values.shape[-1]] = values
            else:
                results[name][chosen] = np.reshape(values, (-1, *shape))
    return results
