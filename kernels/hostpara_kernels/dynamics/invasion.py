"""Whether a species can invade: its mean log growth when rare, among the others.

The others start from the point's own start, without that species, and are followed until they have
settled. On a cycle the mean is exact. Otherwise it is measured on replicas (`rare_growth`). There
is no value if they never settle, or if the species arises from nothing and so is never rare.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hostpara_kernels.arrays import Columns, Floats, Indices, Mask, Nodes
from hostpara_kernels.classes import Presence
from hostpara_kernels.compiler.evaluation import Curves
from hostpara_kernels.dynamics.absent_species import exponents_on_cycles
from hostpara_kernels.dynamics.compiled_flow import CompiledFlow, compiled_model, whole_laps
from hostpara_kernels.dynamics.compiled_map import CompiledMap
from hostpara_kernels.dynamics.following import follow_survivors
from hostpara_kernels.dynamics.options import DynamicsOptions
from hostpara_kernels.dynamics.orbits import Orbits
from hostpara_kernels.dynamics.rare_growth import Estimate, Invaders, in_replicas, in_the_limit
from hostpara_kernels.dynamics.reporting import generation_time
from hostpara_kernels.extended_range.levels import ZERO
from hostpara_kernels.models.coexistence import ODDS
from hostpara_kernels.models.description import Model, Species
from hostpara_kernels.models.life_cycle import c, odds
from hostpara_kernels.models.typed import with_species_as_densities
from hostpara_kernels.points import Points
from hostpara_kernels.solvers.positive_intervals import OPEN, positive_intervals
from hostpara_kernels.symbolic.formulas import Formula

# These span the attack rates from 1e-72 to 1e72. The exponent rises with c, so a few will do.
_ATTACK_NODES = Nodes(-5.0, 5.0, step=1.0)
_ATTACK_RATE = Formula.of(ODDS, c=odds)
# An invader may grow so fast that a flow's stride is too long to integrate. That is then shortened
# by this factor, at most so many times.
_SHORTER, _SHORTENINGS = 16, 2


@dataclass(frozen=True)
class InvasionOptions:
    """Off a cycle, growth is averaged over so many `generations`."""

    dynamics: DynamicsOptions
    generations: int


class _Residents(Columns):
    """The others, where they `have_settled`, with the species rare among them."""

    invaders: Invaders
    period: Floats
    have_settled: Mask
    is_at_rest: Mask


def invasion_exponent(
    model: Model, options: InvasionOptions, points: Points, species: Species
) -> Estimate:
    compiled = compiled_model(with_species_as_densities(model))
    residents = _residents(compiled, options, points, species)
    has_stages = len(species.states) > 1
    found = _growth(compiled, residents, options.generations, has_stages)
    for _ in range(_SHORTENINGS):
        failed = np.flatnonzero(np.isnan(found.rate) & residents.have_settled)
        if not failed.size or not isinstance(compiled, CompiledFlow):
            break
        residents.invaders.p[compiled.stride_row, failed] /= _SHORTER
        # An equilibrium is one under any stride.
        residents.period[failed] *= np.where(residents.is_at_rest[failed], 1, _SHORTER)
        found.put(
            failed, _growth(compiled, residents.take(failed), options.generations, has_stages)
        )
    time = generation_time(compiled, residents.invaders.p)
    return Estimate(found.rate / time, found.error / time, found.generations)


def c_invade(model: Model, options: InvasionOptions, points: Points) -> Floats:
    """The least c at which a life cycle's parasitoid can invade; infinite if there is none."""
    compiled, (_, parasitoid) = compiled_model(model), model.species
    # The hosts alone depend on neither of these.
    unused = dict.fromkeys([c.name, *model.start_names[1:]], np.ones(points.size))
    residents = _residents(compiled, options, points.with_columns(unused), parasitoid)
    settled = np.flatnonzero(residents.have_settled)
    growth = _GrowthByAttackRate(compiled, options.generations, residents.take(settled))
    found = positive_intervals(growth, _ATTACK_NODES, growth.names)
    rates = np.where(found.low.cause == OPEN, 0.0, _attack_rate(found.low.position))
    least = np.where(residents.have_settled, np.inf, np.nan)
    np.minimum.at(least, settled[found.point], rates)
    return least


def _residents(
    compiled: CompiledMap, options: InvasionOptions, points: Points, species: Species
) -> _Residents:
    orbits = Orbits.starting(compiled, points)
    rare = np.array([[state.name in species.states] for state in compiled.model.states])
    ends = follow_survivors(compiled, options.dynamics, np.where(rare, ZERO, orbits.y), orbits.p)
    stays_absent = (~rare | (ends.presence == Presence.ABSENT)).all(axis=0)
    have_settled = stays_absent & (ends.presence != Presence.UNKNOWN).all(axis=0)
    laps = whole_laps(compiled, ends, orbits.p)
    invaders = Invaders.of(compiled, Orbits(ends.y, laps.p, ends.weight), rare)
    return _Residents(invaders, laps.generations, have_settled, is_at_rest=ends.period == 1)


def _growth(
    compiled: CompiledMap, residents: _Residents, generations: int, has_stages: bool
) -> Estimate:
    invaders, period = residents.invaders, residents.period
    result = Estimate.of_nan(period.size, {})
    if (on := np.flatnonzero(residents.have_settled & (period > 0))).size:
        exponents = exponents_on_cycles(compiled, invaders.take(on), period[on], has_stages)
        result.rate[on], result.error[on] = exponents[0], 0
    if (off := np.flatnonzero(residents.have_settled & (period == 0))).size:
        result.put(off, in_replicas(compiled, invaders.take(off), generations))
    known = np.flatnonzero(~np.isnan(result.rate))
    result.rate[known] = in_the_limit(compiled, invaders.take(known), result.rate[known])
    result.error[np.isinf(result.rate)] = 0
    return result


def _attack_rate(position: Floats) -> Floats:
    return Curves.of(_ATTACK_RATE, Points(position.size, {})).at(position)["c"]


@dataclass(frozen=True)
class _GrowthByAttackRate:
    """The hosts' orbit is the same at every c, so even in chaos this function is smooth."""

    compiled: CompiledMap
    generations: int
    residents: _Residents
    names = ("growth",)

    @property
    def size(self) -> int:
        return self.residents.period.size

    def take(self, chosen: Indices) -> Self:
        return replace(self, residents=self.residents.take(chosen))

    def sample(self, start: Floats, step: float, count: int) -> Floats:
        residents = self.residents.take(np.tile(np.arange(self.size), count))
        position = (start + step * np.arange(count)[:, None]).ravel()
        row = self.compiled.model.parameter_names.index(c.name)
        residents.invaders.p[row] = _attack_rate(position)
        rate = _growth(self.compiled, residents, self.generations, has_stages=False).rate
        return rate.reshape(count, 1, self.size)
