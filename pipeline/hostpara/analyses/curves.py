"""`[curves]`: the curves of bifurcations in a plane of two parameters."""

import math
import re
from collections.abc import Collection, Iterator
from fractions import Fraction
from functools import partial
from typing import Any, ClassVar, Self

from pydantic import Field, field_validator

from hostpara.analyses._continuation import Continuation, coverage, meaning_of, of_states, slots
from hostpara.analyses._contract import Computation, Dimension, Given, Results, Variable
from hostpara.analyses._equilibria import reported
from hostpara.analyses._varying import Range, ends_of_axis, parameter_named, ties_to
from hostpara.errors import InputError
from hostpara.keywords import suggestion
from hostpara_kernels import classes
from hostpara_kernels.bifurcations.options import CurveOptions
from hostpara_kernels.equilibria.along import Along
from hostpara_kernels.equilibria.forcing import is_judged_as_map
from hostpara_kernels.models.description import Model
from hostpara_kernels.points import Points
from hostpara_kernels.symbolic.intervals import Ranges

# At half and a third of a turn, no tongue reaches the curve. Beyond the last period, most tongues
# are thinner than rounding wherever their cycles are still small.
_LEAST_PERIOD, _LONGEST_PERIOD = 4, 32
# The room for curves and for special points, and what each doubling of the period adds to both.
_ROOM, _ROOM_PER_DOUBLING = 16, 8
# Each tongue may have two tips, with two edges each.
_TIPS_PER_TONGUE = 2
_SCANS_PER_CURVE = 5
_ENDS = Dimension("curve_end", ("first", "last"), "end of the curve")
_BYTES_PER_POINT = 2000


class Curves(Continuation):
    most_at_once: ClassVar[float] = 64

    over: tuple[str, str] | None = None
    ranges: dict[str, Range] | None = None
    tongues: int | tuple[str, ...] = ()
    lines: int = Field(13, ge=2, le=1000)
    max_curves: int | None = Field(None, ge=1, le=10_000)
    points: int = Field(200, ge=8, le=100_000)

    @field_validator("over", mode="before")
    @classmethod
    def _two_names(cls, names: Any) -> Any:
        if names is not None and not (isinstance(names, list | tuple) and len(names) == 2):
            raise ValueError('name two axes, as in over = ["R", "c"]')
        return names

    @field_validator("tongues", mode="before")
    @classmethod
    def _are_turns(cls, given: Any) -> Any:
        listed = [given] if isinstance(given, str) and "/" in given else given
        if isinstance(listed, list | tuple):
            return tuple(dict.fromkeys(str(_turn(x)) for x in listed))
        if str(given).removesuffix(".0") not in map(str, range(_LEAST_PERIOD, _LONGEST_PERIOD + 1)):
            raise ValueError(
                f"give the longest period, from {_LEAST_PERIOD} to {_LONGEST_PERIOD}, or a list "
                'such as ["1/5", "1/6"]'
            )
        return int(float(given))

    def settled(self, models: Collection[Model], given: Given) -> Self:
        key, ranges = "[curves] over", self.ranges or {}
        words = self.over or tuple(ranges if len(ranges) == 2 else given.axes)
        if len(words) != 2:
            advice = suggestion("", given.axes, "axes")
            raise InputError(f'{key}: name two axes, as in over = ["R", "c"]. {advice}')
        first, second = names = [parameter_named(x, models, given, key) for x in words]
        if first == second:
            raise InputError(f"{key}: {first} is named twice; name two axes")
        if others := ranges.keys() - set(names):
            raise InputError(f"[curves] ranges: {others.pop()} is not in over; remove it")
        ends = {name: ranges.get(name) or ends_of_axis(name, given) for name in names}
        for name in (name for name in names if not ends[name]):
            raise InputError(
                f"{key}: {name} is no axis with two ends; make it one, or give it the values to "
                f"cover, as in ranges = {{ {name} = [0.5, 8] }}"
            )
        return self.with_options(ties_to(names, given), over=(first, second), ranges=ends)

    @property
    def followed(self) -> dict[str, Along]:
        return {f"ranges.{name}": Along(name, *ends) for name, ends in (self.ranges or {}).items()}

    @property
    def turns(self) -> tuple[Fraction, ...]:
        if not isinstance(self.tongues, int):
            return tuple(map(Fraction, self.tongues))
        periods = range(_LEAST_PERIOD, self.tongues + 1)
        return tuple(
            Fraction(p, q) for q in periods for p in range(1, q // 2 + 1) if math.gcd(p, q) == 1
        )

    @property
    def options(self) -> CurveOptions:
        room, tips = _ROOM + _ROOM_PER_DOUBLING * self.doublings, _TIPS_PER_TONGUE * len(self.turns)
        return CurveOptions(
            over=tuple(self.followed.values()),  # type: ignore[arg-type]
            max_period=self.max_period,
            tongues=self.turns,
            lines=self.lines,
            curves=self.max_curves or room + 2 * tips,
            special_points=self.max_curves or room + tips,
            points=self.points,
            search=self.search,
        )

    def check(self, model: Model, ranges: Ranges) -> None:
        if self.tongues and not is_judged_as_map(model):
            raise InputError(
                "[curves] tongues: only maps and forced differential equations have them; remove it"
            )
        super().check(model, ranges)

    def computations(self, model: Model) -> tuple[Computation, ...]:
        options = self.options
        scans = 2 * options.lines + _SCANS_PER_CURVE * options.curves
        return (
            Computation(
                "curves",
                self.reads(model),
                (*self._of_curves(model), *self._of_special_points(model)),
                partial(self._run, model),
                scans * self.scan_seconds(model),
                memory=_BYTES_PER_POINT * options.curves * options.points,
                fewest_at_once=16,
            ),
        )

    def _of_parameters(self, model: Model, prefix: str, *dims: Dimension) -> Iterator[Variable]:
        for name in self.ranges or ():
            yield Variable(f"{prefix}_{name}", meaning_of(name, model), dims=dims)

    def _of_curves(self, model: Model) -> Iterator[Variable]:
        curve = slots("curve", self.options.curves, "curve of bifurcations")
        dims = (curve, slots("curve_point", self.points, "point along the curve"))
        each, along = partial(Variable, dims=(curve,)), partial(Variable, dims=dims)
        yield each("curve_kind", "kind of curve", classes=classes.Curve)
        yield each("curve_period", "period of what bifurcates (0: none)", dtype="int16")
        yield each("curve_turn", "share of a turn that a tongue's cycles make in a step")
        yield Variable(
            "curve_ending", "why the curve ends", dims=(curve, _ENDS), classes=classes.CurveEnd
        )
        yield from self._of_parameters(model, "curve", *dims)
        yield from of_states(model, "curve", "on the curve", dims)
        yield along("curve_angle", "turn of the new oscillation", self.angle_units(model))
        yield along("curve_coefficient", "coefficient of the normal form")
        yield along("curve_onset", "how the change sets in", classes=classes.Onset)
        yield along("curve_stable", "whether it is stable on one side (-1: none)", dtype="int8")
        yield Variable("n_curves", "number of curves found", dtype="int16")
        yield Variable(
            "curve_coverage", "whether all is followed and kept", classes=classes.Coverage
        )

    def _of_special_points(self, model: Model) -> Iterator[Variable]:
        dims = (slots("special", self.options.special_points, "special point"),)
        yield Variable("special_kind", "kind of special point", dims=dims, classes=classes.Special)
        yield Variable("special_period", "period at the point (0: none)", dtype="int16", dims=dims)
        yield from self._of_parameters(model, "special", *dims)
        yield from of_states(model, "special", "at the special point", dims)
        yield Variable("n_special", "number of special points found", dtype="int16")

    def _run(self, model: Model, points: Points) -> Results:
        from hostpara_kernels.bifurcations.drawing import Slots
        from hostpara_kernels.bifurcations.in_plane import portrait

        options = self.options
        curves, special, is_cut_short = portrait(self.tied(model), options, points)
        of_curves = Slots(curves.point, points.size, options.curves)
        of_special = Slots(special.point, points.size, options.special_points)
        n_curves, n_special = of_curves.counts, of_special.counts
        lacks_room = (n_curves > options.curves) | (n_special > options.special_points)
        results = {
            "curve_kind": of_curves(curves.kind, empty=classes.Curve.NONE),
            "curve_period": of_curves(curves.period, empty=0),
            "curve_turn": of_curves(curves.turn),
            "curve_ending": of_curves(curves.endings, empty=classes.CurveEnd.NONE),
            "curve_angle": of_curves(curves.angle),
            "curve_coefficient": of_curves(curves.coefficient),
            "curve_onset": of_curves(curves.onset, empty=classes.Onset.NONE),
            "curve_stable": of_curves(curves.borders_stability, empty=-1),
            "n_curves": n_curves,
            "curve_coverage": coverage(lacks_room, is_cut_short),
            "special_kind": of_special(special.kind, empty=classes.Special.NONE),
            "special_period": of_special(special.period, empty=0),
            "n_special": n_special,
        }
        for i, x in enumerate(options.over):
            results[f"curve_{x.name}"] = of_curves(curves.parameters[i])
            results[f"special_{x.name}"] = of_special(special.parameters[i])
        for i, name in enumerate(reported(model)):
            results[f"curve_{name}"] = of_curves(curves.values[i])
            results[f"special_{name}"] = of_special(special.values[i])
        return results


def _turn(text: Any) -> Fraction:
    """4/5 of a turn one way is 1/5 the other."""
    match = re.fullmatch(r"\s*([1-9]\d{0,2})\s*[/:]\s*([1-9]\d{0,2})\s*", str(text))
    if not match or (turn := Fraction(*map(int, match.groups()))) >= 1:
        raise ValueError(f'{text!r} is no share of a turn; write each in quotes, as "1/5" or "2/7"')
    if turn.denominator < _LEAST_PERIOD:
        raise ValueError(
            f"no tongue starts at {text}: see special_kind for the resonance r{turn.denominator}, "
            f"and ask for periods from {_LEAST_PERIOD}"
        )
    if turn.denominator > _LONGEST_PERIOD:
        raise ValueError(f"{text} is too thin to trace; ask for periods up to {_LONGEST_PERIOD}")
    return min(turn, 1 - turn)
