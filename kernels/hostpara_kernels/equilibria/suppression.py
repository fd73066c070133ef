"""How far a parasitoid can push its host down while they coexist stably, over all attack rates.

For any model, and any parameter in the place of c, `stable_stretches` finds that by continuation.
A life cycle has a faster way, which is here. Each position on its branch of coexistence belongs to
one attack rate c (see `attack_rates`). The stable intervals of the branch lie between roots of
Jury's margins. On each of them c is monotone, since a fold would end it, so the extremes of c and
of the hosts lie at its ends.

The limit, and the critical refuge mu*, are those of Singh, "Fundamental limits of parasitoid-driven
host population suppression: Implications for biological control". Stability is local, so a start
far from the equilibrium may not reach it. If c has no closed form, the least that gives the needed
hazard is taken, so the hazard should rise with c.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hostpara_kernels import portable
from hostpara_kernels.arrays import Columns, Floats, Indices, Nodes
from hostpara_kernels.equilibria import attack_rates
from hostpara_kernels.equilibria.along import SuppressionOptions
from hostpara_kernels.equilibria.along_branch import Pieces, pieces_of
from hostpara_kernels.equilibria.attack_rates import CONDITIONS, Formulas
from hostpara_kernels.equilibria.jury import Margins
from hostpara_kernels.equilibria.stable_stretches import stable_stretches
from hostpara_kernels.extended_range.limits import CEILING
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.life_cycle import LifeCycle, P, V, c, g, needed_z
from hostpara_kernels.points import Points
from hostpara_kernels.solvers.brackets import Functions
from hostpara_kernels.solvers.positive_intervals import OPEN, Ends, Intervals, positive_intervals
from hostpara_kernels.solvers.roots import roots

_NODES = Nodes(-5.0, 5.0, step=2.0**-3)
# For a growth term of which nothing is known, not even its scale.
_FINE_NODES = Nodes(-5.0, 5.0, step=2.0**-5)
# A hazard rises with c, so a few nodes bracket the c that gives it.
_ATTACK_NODES = Nodes(-6.0, 6.0, step=1.0)
# So many points' samples stay in the cache.
_POINTS_AT_ONCE = 1024
# A continuation holds a Jacobian at each of its nodes. Fewer points would leave lanes idle.
_ENTRIES_AT_ONCE, _FEWEST_AT_ONCE = 2048, 16
# Where stability passes from one branch to another that crosses it, their ends agree this closely.
_NO_GAP = 1e-5
_USUAL = SuppressionOptions()

# To see where a value is heading at an end, it is compared with its value this share of the way
# in. Beside a pole the two are taken close by, since the end itself has no value.
_INSIDE_AN_OPEN_END = 0.25
_NEAR_A_POLE, _INSIDE_A_POLE = 1e-6, 1e-3
# A value whose logarithm changes by less than this on the way to an open end has converged.
_CONVERGED = 1e-6
# A c that vanishes at a pole falls by far more than this in its logarithm, between those two.
_STEEP_FALL = 1


class Limits(Columns):
    """The infimum of stable H/K, and the range of stable c. All are NaN where none is stable."""

    limit: Floats
    c_stable_min: Floats
    c_critical: Floats


def limits(model: Model, points: Points, options: SuppressionOptions = _USUAL) -> Limits:
    if options.has_closed_form(model):
        return Limits.joined(*(_limits(model, x) for x in points.batches(_POINTS_AT_ONCE)))
    at_once = max(_ENTRIES_AT_ONCE // len(model.states) ** 2, _FEWEST_AT_ONCE)
    return Limits.joined(*(_by_continuation(model, options, x) for x in points.batches(at_once)))


def stable_ranges(
    model: Model, point: Points, options: SuppressionOptions = _USUAL
) -> list[tuple[float, float]]:
    """For one point, the ranges of the parameter with a stable equilibrium, in order and apart.

    There are none if any of their ends is unknown.
    """
    if options.has_closed_form(model):
        conditions, _, stable = _stable_intervals(model, pieces_of(model, point))
        ends = [attack for attack, _ in _at_both_ends(conditions.take(stable.point), stable)]
        lows, highs, gap = np.fmin(*ends), np.fmax(*ends), 0.0
    else:
        found = stable_stretches(model, options, point)
        lows, highs, gap = found.low, found.high, _NO_GAP
        if np.isnan([lows, highs]).any():
            return []
    ranges: list[tuple[float, float]] = []
    for low, high in sorted(zip(lows.tolist(), highs.tolist(), strict=True)):
        if ranges and low - gap * abs(low) <= ranges[-1][1]:
            earlier_low, earlier_high = ranges.pop()
            low, high = earlier_low, max(high, earlier_high)
        ranges.append((low, high))
    return ranges


def mu_critical(model: Model, points: Points) -> Floats:
    """The least refuge that keeps the equilibrium stable as the hosts go to zero, or NaN."""
    formulas = attack_rates.with_vanishing_hosts(_life_cycle(model))
    # Any value will do for the parameters that no longer matter, and that the points may lack.
    lacking = set(model.parameter_names) - set(points.values)
    points = points.with_columns(dict.fromkeys(lacking, np.ones(points.size)))
    parts = []
    for batch in points.batches(_POINTS_AT_ONCE):
        conditions = _conditions(formulas, Pieces.whole(batch))
        stable = positive_intervals(conditions, _NODES, CONDITIONS)
        mu = _at(conditions.take(stable.point), stable.low.position)["mu"]
        parts.append(least := np.full(batch.size, np.nan))
        np.fmin.at(least, stable.point, np.where(stable.low.cause == OPEN, 0.0, mu))
    return np.concatenate(parts)


def _by_continuation(model: Model, options: SuppressionOptions, points: Points) -> Limits:
    stable, found = stable_stretches(model, options, points), Limits.of_nan(points.size, {})
    for result, values, extreme in (
        (found.limit, stable.host, np.minimum),
        (found.c_stable_min, stable.low, np.minimum),
        (found.c_critical, stable.high, np.maximum),
    ):
        result[stable.point] = values
        with np.errstate(invalid="ignore"):
            extreme.at(result, stable.point, values)
    return found


def _life_cycle(model: Model) -> LifeCycle:
    assert model.life_cycle is not None
    return model.life_cycle


def _stable_intervals(model: Model, pieces: Pieces) -> tuple[Functions, Nodes, Intervals]:
    cycle = _life_cycle(model)
    conditions = _conditions(attack_rates.along_densities(cycle), pieces)
    nodes = _FINE_NODES if cycle.growth.surplus is None else _NODES
    # The margins go as x log x at the floor that a refuge sets.
    return (
        conditions,
        nodes,
        positive_intervals(conditions, nodes, CONDITIONS, cusp="beyond_refuge"),
    )


def _limits(model: Model, points: Points) -> Limits:
    cycle, pieces = _life_cycle(model), pieces_of(model, points)
    conditions, nodes, stable = _stable_intervals(model, pieces)

    hosts, c_stable_min, c_critical = np.full((3, points.size), np.nan)
    point = pieces.owner[stable.point]
    for attack, density in _at_both_ends(conditions.take(stable.point), stable):
        np.fmin.at(hosts, point, density)
        np.fmin.at(c_stable_min, point, attack)
        np.fmax.at(c_critical, point, attack)
    if cycle.growth.surplus is None and cycle.timing.hosts_at_equilibrium.has(g):
        # Hosts that are attacked before they compete number R u s(u), whose slope is 1 + S. Under
        # an unknown s, that may have a minimum inside an interval.
        turns = roots(conditions, nodes, of="H_slope")
        there = _at(conditions.take(turns.point), turns.position)
        is_stable = np.all([there[name] > 0 for name in CONDITIONS], axis=0)
        np.fmin.at(hosts, pieces.owner[turns.point[is_stable]], there["H"][is_stable])
    return Limits(hosts / points[model.scale] if model.scale else hosts, c_stable_min, c_critical)


def _at_both_ends(conditions: Functions, stable: Intervals) -> list[tuple[Floats, Floats]]:
    width = np.minimum(stable.high.position - stable.low.position, 1.0)
    return [_at_end(conditions, stable.low, width), _at_end(conditions, stable.high, -width)]


def _at_end(conditions: Functions, end: Ends, inward: Floats) -> tuple[Floats, Floats]:
    """c and H at one end of each interval. Where the branch itself ends, they are limits."""
    is_pole = end.cause == "attainable"  # the condition that fails beyond this end
    at = _at(conditions, end.position)
    near = _at(conditions, end.position + np.where(is_pole, _NEAR_A_POLE, 0.0) * inward)
    inside = np.where(is_pole, _INSIDE_A_POLE, _INSIDE_AN_OPEN_END)
    farther = _at(conditions, end.position + inside * inward)
    with np.errstate(all="ignore"):
        trend = {name: portable.log(near[name] / farther[name]) for name in ("c", "H")}

    def value(name: str) -> Floats:
        rises, falls = trend[name] > _CONVERGED, trend[name] < -_CONVERGED
        limit = np.where(rises, np.inf, np.where(falls, 0.0, near[name]))
        return np.where(end.cause == OPEN, limit, at[name])

    # Where c stops being attainable it passes through infinity or, if it falls steeply, through 0.
    attack = np.where(is_pole, np.where(trend["c"] < -_STEEP_FALL, 0.0, np.inf), value("c"))
    # Where the refuge alone sustains the hosts, no finite attack rate is enough.
    return np.where((end.cause == "beyond_refuge") | (attack > CEILING), np.inf, attack), value("H")


def _at(functions: Functions, position: Floats) -> dict[str, Floats]:
    [table] = functions.sample(position, 0.0, 1)
    return dict(zip(functions.names, table, strict=True))


def _conditions(formulas: Formulas, pieces: Pieces) -> Functions:
    if c in formulas.conditions.inputs:
        return _AfterSearchForC(formulas, pieces)
    return pieces.curves(formulas.conditions)


@dataclass(frozen=True)
class _AfterSearchForC:
    """The conditions where c has no closed form, and is found as a root at every position."""

    formulas: Formulas
    pieces: Pieces

    @property
    def size(self) -> int:
        return self.pieces.owner.size

    @property
    def names(self) -> tuple[str, ...]:
        return self.formulas.conditions.output_names

    def take(self, chosen: Indices) -> Self:
        return type(self)(self.formulas, self.pieces.take(chosen))

    def sample(self, start: Floats, step: float, count: int) -> Floats:
        position = (start + step * np.arange(count)[:, None]).ravel()
        pieces = self.pieces.take(np.tile(np.arange(self.size), count))
        demand = pieces.curves(self.formulas.demand).at(position)
        given = {needed_z: demand["z"], P: demand["P"], V: demand["V"]}
        supply = pieces.curves(self.formulas.supply, given)
        found = roots(supply, _ATTACK_NODES, of="excess")
        attack = np.full(position.size, np.nan)
        np.fmin.at(attack, found.point, supply.take(found.point).at(found.position)["c"])

        there = pieces.curves(self.formulas.conditions, {c: attack}).at(position)
        for margin in Margins._fields:
            # Past the largest hazard that any c gives, it is `attainable` alone that fails.
            there[margin][np.isnan(attack)] = 1.0
        return np.stack([values.reshape(count, self.size) for values in there.values()], axis=1)
