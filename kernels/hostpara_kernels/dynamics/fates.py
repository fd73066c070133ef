"""The fate of the orbit from each point's own start, in the model's own states and species.

A species that is not known to be made of densities is iterated in ordinary floats. Where it comes
too near 0 for those to tell its fate, or there is an extinction threshold, the orbit is followed
again as if they were densities, and that answer stands if they never go negative.
"""

from dataclasses import replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from hostpara_kernels.arrays import Codes, Columns, Floats, Mask
from hostpara_kernels.classes import Dynamics, Presence
from hostpara_kernels.dynamics.absent_species import name_losses
from hostpara_kernels.dynamics.compiled_flow import compiled_model
from hostpara_kernels.dynamics.coordinates import Coordinates
from hostpara_kernels.dynamics.following import follow_survivors
from hostpara_kernels.dynamics.long_run import LongRun
from hostpara_kernels.dynamics.options import DynamicsOptions
from hostpara_kernels.dynamics.reporting import reported
from hostpara_kernels.dynamics.transient_chaos import outlast_transients
from hostpara_kernels.extended_range.limits import SMALLEST_DENSITY
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.forcing import is_unending
from hostpara_kernels.models.typed import with_species_as_densities
from hostpara_kernels.points import Points

# Relative to its scale, a signed state may be 0 if it is within the tolerance of a cycle. Off a
# cycle it may be on its way to 0 if its troughs are deeper than those of ordinary chaos.
ZERO_ON_A_CYCLE, _ZERO_OFF_A_CYCLE = 1e-7, 1e-12


class Starts(Columns):
    """The coordinates `y`, and the `sizes` that the states have had before, if any."""

    y: Floats
    sizes: Floats | None = None

    @classmethod
    def own(cls, model: Model, points: Points) -> Self:
        return cls(Coordinates(model.states).of(model.starting_states(points)))


class Fates(Columns):
    """As in `LongRun`, but `low` and `high` are states. `persists` is for each species.

    `end` is where the orbit was left, in the model's coordinates. It is NaN if that is not known.
    """

    kind: Codes
    steps_used: NDArray[np.int64]
    period: NDArray[np.int32]
    persists: Codes
    mean: Floats
    low: Floats
    high: Floats
    log10_low: Floats
    log10_high: Floats
    exponents: Floats
    lyapunov: Floats
    spread: Floats
    cycle_length: Floats
    output_mean: Floats
    output_low: Floats
    output_high: Floats
    too_stiff: Mask
    end: Floats

    @classmethod
    def of(cls, model: Model, ends: LongRun) -> Self:
        coordinates = ends.coordinates
        persists = np.empty((len(model.species), ends.kind.size), np.int8)
        for row, species in zip(persists, model.species, strict=True):
            own = ends.presence[model.rows_of(species.states)]
            row[:] = np.where(
                own.max(axis=0) == Presence.PRESENT, Presence.PRESENT, own.min(axis=0)
            )
        return cls(
            kind=ends.kind,
            steps_used=ends.steps_used,
            period=ends.period,
            persists=persists,
            mean=ends.mean,
            low=coordinates.states_at(ends.low),
            high=coordinates.states_at(ends.high),
            log10_low=coordinates.log10_at(ends.low),
            log10_high=coordinates.log10_at(ends.high),
            exponents=ends.exponents,
            lyapunov=ends.lyapunov,
            spread=ends.spread,
            cycle_length=ends.cycle_length,
            output_mean=ends.output_mean,
            output_low=ends.output_low,
            output_high=ends.output_high,
            too_stiff=ends.too_stiff,
            end=_recast(ends.y, coordinates, Coordinates(model.states)),
        )


def fates(
    model: Model,
    options: DynamicsOptions,
    points: Points,
    chaos_steps: int = 0,
    starts: Starts | None = None,
) -> Fates:
    """Chaos must last until generation `chaos_steps`. Any `starts` replace the points' own."""
    starts = starts or Starts.own(model, points)
    ends = _follow(model, options, points, chaos_steps, starts)
    in_doubt = _mark_signed_species(model, ends, starts)
    if options.extinction_threshold and (signed := _signed_species(model)):
        in_doubt = np.asarray((starts.y[signed] >= 0).all(axis=0))
    name_losses(model, ends)
    result = Fates.of(model, ends)
    if (chosen := np.flatnonzero(in_doubt)).size and not model.lists_densities:
        positive, some = with_species_as_densities(model), starts.take(chosen)
        some.y = _recast(some.y, ends.coordinates, Coordinates(positive.states))
        again = _follow(positive, options, points.take(chosen), chaos_steps, some)
        has_class = ~np.isin(again.kind, [Dynamics.UNDECIDED, Dynamics.UNBOUNDED])
        if options.extinction_threshold:  # The first answer knew nothing of it.
            has_class = np.asarray(~np.isnan(again.y).any(axis=0))
        again = again.take(np.flatnonzero(has_class))
        if options.extinction_threshold:
            name_losses(model, again)
        else:
            _name_losses_of_densities(model, again)
        result.put(chosen[has_class], Fates.of(model, again))
    return result


def _follow(
    model: Model, options: DynamicsOptions, points: Points, chaos_steps: int, starts: Starts
) -> LongRun:
    compiled = compiled_model(model, options.extinction_threshold)
    if is_unending(model):
        options = replace(options, max_steps=options.transient + options.steps)
    p = compiled.parameters(points)
    ends = follow_survivors(compiled, options, starts.y.copy(), p, sizes=starts.sizes)
    if chaos_steps:
        outlast_transients(compiled, options, ends, p, chaos_steps)
    return reported(compiled, ends, p)


def _recast(y: Floats, old: Coordinates, new: Coordinates) -> Floats:
    """For a model with other densities. A trough too deep for a float does not become a loss."""
    if (is_same := old.is_density == new.is_density).all():
        return y
    x = old.states_at(y)
    x = np.where(old.is_density & ~old.absent(y), np.maximum(x, SMALLEST_DENSITY), x)
    return np.where(is_same, y, new.of(x))


def _signed_species(model: Model) -> list[int]:
    populations = [i for species in model.species for i in model.rows_of(species.states)]
    return [i for i in populations if not model.states[i].density]


def _mark_signed_species(model: Model, ends: LongRun, starts: Starts) -> Mask:
    """A signed state is present only if it is clear of 0. Returns the orbits to follow again."""
    signed = _signed_species(model)
    low, high, weight = ends.low[signed], ends.high[signed], ends.weight[signed]
    with np.errstate(invalid="ignore", over="ignore"):
        lowest = np.where(ends.period > 0, high / ZERO_ON_A_CYCLE, low / _ZERO_OFF_A_CYCLE) * weight
        is_negative = low * weight < -ZERO_ON_A_CYCLE
    is_clear = (lowest > 1) & ~is_negative
    ends.presence[signed] = np.where(is_clear, ends.presence[signed], Presence.UNKNOWN)
    stays_positive = ((starts.y[signed] >= 0) & ~is_negative).all(axis=0)
    return np.asarray(stays_positive & ~is_clear.all(axis=0) & (ends.kind != Dynamics.UNBOUNDED))


def _name_losses_of_densities(model: Model, ends: LongRun) -> None:
    """For a state that is no density of this model, 0 is a value like any other, and no loss."""
    presence, is_density = ends.presence, np.array([[x.density] for x in model.states])
    ends.presence = np.where(is_density, presence, np.int8(Presence.PRESENT))
    name_losses(model, ends)
    ends.presence = presence
