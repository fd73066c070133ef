"""`[bifurcations]`: where, and how, stability is lost as one parameter changes."""

from collections.abc import Collection, Iterator
from functools import partial
from typing import Self

from pydantic import Field

from hostpara.analyses._continuation import Continuation, coverage, meaning_of, of_states, slots
from hostpara.analyses._contract import Computation, Given, Results, Variable
from hostpara.analyses._equilibria import reported
from hostpara.analyses._varying import (
    Range,
    ends_of_axis,
    parameter_named,
    ties_to,
    usual_parameter,
)
from hostpara.errors import InputError
from hostpara_kernels import classes
from hostpara_kernels.bifurcations.options import BranchOptions
from hostpara_kernels.equilibria.along import Along
from hostpara_kernels.models.description import Model
from hostpara_kernels.points import Points

# The room for events and for points of the branches, and what each doubling and each lap adds.
_EVENTS, _EVENTS_PER_DOUBLING = 16, 4
_POINTS, _POINTS_PER_LAP = 120, 80
_BYTES_PER_POINT_AND_STATE = 400
# Locating the events of a block takes as long in Python as following a few hundred points does.
_FEWEST_POINTS = 1024


class Bifurcations(Continuation):
    along: str | None = None
    range: Range | None = None
    max_events: int | None = Field(None, ge=1, le=10_000)
    points: int | None = Field(None, ge=10, le=100_000)

    def settled(self, models: Collection[Model], given: Given) -> Self:
        key = "[bifurcations] along"
        word = self.along or usual_parameter(models, given, key, has_range=bool(self.range))
        name = parameter_named(word, models, given, key)
        if not (ends := self.range or ends_of_axis(name, given)):
            raise InputError(
                f"[bifurcations] range: {name} is no axis with two ends, so give the values to "
                "follow it over, as in range = [0.5, 8]"
            )
        return self.with_options(ties_to([name], given), along=name, range=ends)

    @property
    def followed(self) -> dict[str, Along]:
        return {"range": Along(self.along or "", *(self.range or ()))}

    @property
    def options(self) -> BranchOptions:
        [along] = self.followed.values()
        events = self.max_events or _EVENTS + _EVENTS_PER_DOUBLING * self.doublings
        points = self.points or _POINTS + _POINTS_PER_LAP * (2 ** (self.doublings + 1) - 2)
        return BranchOptions(along, self.max_period, events, points, self.search)

    def computations(self, model: Model) -> tuple[Computation, ...]:
        return (
            Computation(
                "bifurcations",
                self.reads(model),
                (*self._of_events(model), *self._of_branches(model)),
                partial(self._run, model),
                self.scan_seconds(model),
                memory=_BYTES_PER_POINT_AND_STATE * self.options.points * len(model.states),
                fewest_at_once=_FEWEST_POINTS,
            ),
        )

    def _of_events(self, model: Model) -> Iterator[Variable]:
        dims = (slots("event", self.options.events, f"event, in rising order of {self.along}"),)
        each = partial(Variable, dims=dims)
        yield each("bifurcation", "kind of bifurcation", classes=classes.Bifurcation)
        yield each("bifurcation_at", f"{meaning_of(self.along, model)} at the bifurcation")
        yield each("bifurcation_period", "period of what bifurcates (0: none)", dtype="int16")
        yield from of_states(model, "bifurcation", "at the bifurcation", dims)
        yield each("bifurcation_angle", "turn of the new oscillation", self.angle_units(model))
        yield each("bifurcation_coefficient", "coefficient of the normal form")
        yield each("bifurcation_onset", "how the change sets in", classes=classes.Onset)
        yield each("bifurcation_stable", "side on which it is stable", classes=classes.StableSide)
        yield Variable(
            "stability_loss", "worst way in which stability is lost", classes=classes.Onset
        )
        yield Variable("n_bifurcations", "number of bifurcations found", dtype="int16")
        yield Variable(
            "bifurcation_coverage", "whether all is followed and kept", classes=classes.Coverage
        )

    def _of_branches(self, model: Model) -> Iterator[Variable]:
        dims = (slots("branch_point", self.options.points, "point on the branches"),)
        each = partial(Variable, dims=dims)
        yield each("branch_number", "line that the point belongs to (-1: none)", dtype="int16")
        yield each("branch_at", f"{meaning_of(self.along, model)} on the branch")
        yield each("branch_period", "period of the branch (0: none)", dtype="int16")
        yield from of_states(model, "branch", "on the branch", dims)
        yield each("branch_stability", "stability on the branch", classes=classes.Stability)

    def _run(self, model: Model, points: Points) -> Results:
        from hostpara_kernels.bifurcations.along_one import bifurcations, worst_loss
        from hostpara_kernels.bifurcations.drawing import Slots

        options = self.options
        events, (lines, lacks_room), is_cut_short = bifurcations(self.tied(model), options, points)
        of_events = Slots(events.point, points.size, options.events)
        of_lines, count = Slots(lines.point, points.size, options.points), of_events.counts
        results = {
            "bifurcation": of_events(events.kind, empty=classes.Bifurcation.NONE),
            "bifurcation_at": of_events(events.at),
            "bifurcation_period": of_events(events.period, empty=0),
            "bifurcation_angle": of_events(events.angle),
            "bifurcation_coefficient": of_events(events.coefficient),
            "bifurcation_onset": of_events(events.onset, empty=classes.Onset.NONE),
            "bifurcation_stable": of_events(events.stable_side, empty=classes.StableSide.NONE),
            "stability_loss": worst_loss(events, is_cut_short),
            "n_bifurcations": count,
            "bifurcation_coverage": coverage(lacks_room | (count > options.events), is_cut_short),
            "branch_number": of_lines(lines.line, empty=-1),
            "branch_at": of_lines(lines.at),
            "branch_period": of_lines(lines.period, empty=0),
            "branch_stability": of_lines(lines.stability, empty=classes.Stability.NO_EQUILIBRIUM),
        }
        for i, name in enumerate(reported(model)):
            results[f"bifurcation_{name}"] = of_events(events.values[i])
            results[f"branch_{name}"] = of_lines(lines.values[i])
        return results
