"""What happens at each end of a stable range, in plain words."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from hostpara.analyses.bifurcations import Bifurcations
from hostpara.analyses.suppression import Suppression
from hostpara.cli._sentences import Account
from hostpara_kernels.classes import Bifurcation, Onset, StableSide
from hostpara_kernels.equilibria.forcing import is_judged_as_map

if TYPE_CHECKING:
    from hostpara_kernels.bifurcations.along_one import Events

_MOST_TOLD = 8
_MAKE_ANOTHER = (Bifurcation.FOLD, Bifurcation.BRANCH, Bifurcation.BORDER)
_ONSETS = {
    Onset.GENTLE: "gently: {new} start small and grow, and die away again if {name} is put back",
    Onset.ABRUPT: (
        "abruptly: {new} grow until the populations are far away, and putting {name} back may "
        "not undo that"
    ),
    Onset.UNDECIDED: "to {new}; whether they stay small is undecided",
}


def losses(point: Account, table: Bifurcations | Suppression) -> Iterator[str]:
    from hostpara_kernels.bifurcations.along_one import events_of
    from hostpara_kernels.bifurcations.families import Scan

    if isinstance(table, Bifurcations):
        along, max_period = table.options.along, table.max_period
    elif math.isnan(point.facts["suppression_limit"]):
        return
    else:
        along, max_period = table.options(point.model).along, 1
    model, others = point.as_varying([along.name, *dict(table.ties)])
    if isinstance(table, Bifurcations):
        model = table.tied(model)
    events = events_of(Scan(model, along, table.search, others), max_period)
    told = [i for i, side in enumerate(events.stable_side) if side != StableSide.NEITHER]
    yield from dict.fromkeys(_sentence(point, events, i, along.name) for i in told[:_MOST_TOLD])
    if told[_MOST_TOLD:]:
        yield f"Stability changes at {len(told) - _MOST_TOLD} higher values too."
    if not told and isinstance(table, Bifurcations):
        within = f"from {along.low:g} to {along.high:g}"
        yield f"Nothing was found to gain or lose its stability as {along.name} goes {within}."


def _sentence(point: Account, events: "Events", i: int, name: str) -> str:
    kind, onset = Bifurcation(events.kind[i]), Onset(events.onset[i])
    rises, at = events.stable_side[i] == StableSide.BELOW, f"{events.at[i]:.4g}"

    def passing(rises: bool) -> str:
        return f"As {name} {'rises above' if rises else 'falls below'} {at},"

    if events.invader[i] >= 0:
        who = _group_name(point, events.invader[i])
        if onset == Onset.GENTLE:
            fate = f"dwindles to nothing, and can return if {name} is put back"
            return f"{passing(not rises)} {who} {fate}."
        leap = ", and the populations leap far away" if onset == Onset.ABRUPT else ""
        return f"{passing(rises)} {who} can invade {_subject(point, events, i)}{leap}."
    start = f"{passing(rises)} {_subject(point, events, i)}"
    if kind == Bifurcation.FOLD:
        return f"{start} vanishes abruptly (a fold), and putting {name} back may not restore it."
    if kind == Bifurcation.BORDER:
        return f"{start} meets a switch in the equations, and what follows is undecided."
    if kind == Bifurcation.TRANSCRITICAL and onset == Onset.GENTLE:
        return f"{start} hands over smoothly to another."
    return f"{start} gives way {_ONSETS[onset].format(new=_newcomer(point, events, i), name=name)}."


def _group_name(point: Account, group: int) -> str:
    model = point.model
    states = [model.states[i].name for i in model.group_rows[group]]
    for species in (x for x in model.species if set(states) <= set(x.states)):
        return f"the {role}" if (role := point.role(species)) else species.name
    return states[0]


def _subject(point: Account, events: "Events", i: int) -> str:
    model, period = point.model, events.period[i]
    subject = "the equilibrium" if period == 1 else f"the {period}-cycle"
    values = events.values[: len(model.visible), i]
    is_absent = {
        x.name for x, value in zip(model.visible, values, strict=True) if x.density and not value
    }
    groups = [
        g for g, rows in enumerate(model.group_rows) if model.states[rows[0]].name in is_absent
    ]
    lacking = [_group_name(point, group) for group in groups if group != events.invader[i]]
    # After a fold or a branch point, there is more than one that could be meant.
    if np.isin(events.kind, _MAKE_ANOTHER).any():
        subject += f" at {model.states[model.host_state].name} = {values[model.host_state]:.4g}"
    return f"{subject} without {' or '.join(lacking)}" if lacking else subject


def _newcomer(point: Account, events: "Events", i: int) -> str:
    kind, step = events.kind[i], events.period[i] * (point.forcing_period or 1)
    if kind == Bifurcation.FLIP:
        return f"swings that repeat {point.every(2 * step)}"
    if kind in (Bifurcation.NEIMARK_SACKER, Bifurcation.HOPF):
        length = math.tau / events.angle[i] * (step if is_judged_as_map(point.model) else 1)
        return f"cycles of about {length:.3g} {point.unit}"
    return "departures from it"
