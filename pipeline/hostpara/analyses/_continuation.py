"""What `[bifurcations]` and `[curves]` share: the ranges that they follow, and their checks."""

from collections import Counter
from typing import ClassVar

import numpy as np
from pydantic import Field

from hostpara.analyses._contract import Dimension, Variable
from hostpara.analyses._equilibria import EquilibriumSearch, reported
from hostpara.analyses._iteration import why_no_tangents
from hostpara.analyses._varying import check_smooth
from hostpara.errors import InputError
from hostpara_kernels.arrays import Codes, Mask
from hostpara_kernels.classes import Coverage
from hostpara_kernels.equilibria.along import FARTHEST, Along
from hostpara_kernels.equilibria.forcing import is_judged_as_map, why_no_equilibria
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.ties import with_ties
from hostpara_kernels.symbolic.intervals import Ranges, bounds

# Flips come ever closer. Beyond this period, the points of a cycle are lost in each other.
_LONGEST_PERIOD = 64
# With a branch for each community, and their seeds, a scan costs as much as so many searches.
_SEARCHES_PER_SCAN = 15


class Continuation(EquilibriumSearch):
    """`max_period` counts generations, or the periods of a forcing."""

    most_at_once: ClassVar[float] = 1024

    max_period: int = Field(1, ge=1, le=_LONGEST_PERIOD)

    @classmethod
    def why_unsuitable(cls, model: Model) -> str | None:
        is_forced = model.period is not None
        return why_no_equilibria(model) or (why_no_tangents(model) if is_forced else None)

    @property
    def table(self) -> str:
        return f"[{type(self).__name__.lower()}]"

    @property
    def followed(self) -> dict[str, Along]:
        """The parameters that it varies, each by the key that gave its range."""
        raise NotImplementedError

    @property
    def doublings(self) -> int:
        return self.max_period.bit_length() - 1

    def angle_units(self, model: Model) -> str:
        return "radians" if is_judged_as_map(model) else "1/time"

    def tied(self, model: Model) -> Model:
        return with_ties(model, self.ties)

    def reads(self, model: Model) -> tuple[str, ...]:
        varied = [along.name for along in self.followed.values()]
        return tuple(name for name in self.tied(model).parameter_names if name not in varied)

    def scan_seconds(self, model: Model) -> float:
        """The rough cost of following every branch along one parameter."""
        return _SEARCHES_PER_SCAN * self.newton_seconds(model) * self.max_period

    def varied(self, model: Model) -> Ranges:
        return {x.name: (x.low or 1 / FARTHEST, x.high) for x in self.followed.values()}

    def check(self, model: Model, ranges: Ranges) -> None:
        super().check(model, ranges)
        if self.max_period > 1 and not is_judged_as_map(model):
            raise InputError(
                f"{self.table} max_period: the cycles of differential equations are not followed; "
                "remove it, and see them in [dynamics] or [hysteresis]"
            )
        for key, along in self.followed.items():
            self._check_range(model, ranges, f"{self.table} {key}", along)
        names = Counter(x.name for c in self.computations(model) for x in c.variables)
        if twice := [name for name, count in names.items() if count > 1]:
            word = twice[0].partition("_")[2]
            raise InputError(f"{self.table} has a result {twice[0]} of its own; rename {word}")

    def _check_range(self, model: Model, ranges: Ranges, key: str, along: Along) -> None:
        check_smooth([along.name, *dict(self.ties)], model, key)
        for end in (along.low, along.high):
            there = {**ranges, along.name: (end, end)}
            moved = {name: bounds(formula, there) for name, formula in self.ties}
            moved[along.name] = there[along.name]  # type: ignore[assignment]
            for x in (x for x in model.parameters if x.name in moved):
                least, most = moved[x.name]
                if most < x.low or least > x.high:
                    raise InputError(
                        f"{key}: {x.name} must be {x.allowed}, and is not at {along.name} = "
                        f"{end:g}; narrow the range"
                    )


def slots(name: str, count: int, meaning: str) -> Dimension:
    return Dimension(name, range(count), meaning, has_spare_slots=True)


def meaning_of(name: str | None, model: Model) -> str:
    return next((x.meaning for x in model.parameters if x.name == name), str(name))


def of_states(model: Model, prefix: str, where: str, dims: tuple[Dimension, ...]) -> list[Variable]:
    pairs = reported(model).items()
    return [Variable(f"{prefix}_{name}", f"{text} {where}", dims=dims) for name, text in pairs]


def coverage(lacks_room: Mask, is_cut_short: Mask) -> Codes:
    cases = [Coverage.OUT_OF_ROOM, Coverage.CUT_SHORT]
    return np.select([lacks_room, is_cut_short], cases, Coverage.COMPLETE).astype(np.int8)
