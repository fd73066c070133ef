"""Decide whether a store can grow into a larger sweep, and how. Nothing here changes it."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from hostpara import spec
from hostpara.errors import InputError
from hostpara.plan import Plan, make_plan
from hostpara.plan.grids import Grid
from hostpara.plan.layout import Block, analysis_of
from hostpara.plan.overlap import Comparison, Overlap
from hostpara.spec.listing import SAMPLE
from hostpara.spec.sweep import DESCRIPTIONS
from hostpara.store import template
from hostpara.store.comparison import differences
from hostpara.store.files import Files
from hostpara.store.inheritance import Inheritance
from hostpara.store.inspection import check_draws, check_recompute, existing_manifest
from hostpara.store.keeping import Keeping
from hostpara.store.numerics import how_to_recompute
from hostpara.store.state import Store
from hostpara.store.stored_sweep import stored_spec
from hostpara.wording import difference

# A block that inherits most of its points has few to compute, and the last slow orbits of each then
# take much of the time. Larger blocks than this would be too few to share out evenly.
_ENLARGEMENT = 4


@dataclass(frozen=True)
class Growth:
    """The `old` store becomes one of `plan`.

    The `kept` analyses stay as they are, and the `inherited` ones pass their results on to new
    blocks. Any other is computed afresh.
    """

    old: Store
    plan: Plan
    overlap: Overlap
    kept: Collection[str]
    inherited: Collection[str]

    @cached_property
    def keeping(self) -> Keeping:
        return Keeping(self.old, self.plan, self.kept)

    @cached_property
    def work(self) -> Plan:
        regions = self.plan.layout.regions
        return self.plan.with_regions(x for x in regions if x.analysis not in self.kept)

    @cached_property
    def inheritance(self) -> Inheritance:
        old = self.old
        variables = (name for analysis in self.inherited for name in old.variables_of(analysis))
        return Inheritance(
            location=old.files.location,
            identity=old.manifest.identity,
            axes=set(old.manifest.axes),
            documents={name: old.metadata.document(name) for name in variables},
            finished=old.completion.finished,
            expected=old.completion.expected,
            overlap=self.overlap,
        )


def find_growth(files: Files, plan: Plan, recompute: Collection[str] = ()) -> Growth | None:
    """None if there is no store yet, or it is of this very sweep."""
    check_recompute(plan, False, recompute)
    manifest = existing_manifest(files)
    if manifest is None:
        return None
    is_retitled = any(manifest.spec.get(key) != plan.sweep.spec.get(key) for key in DESCRIPTIONS)
    if not (is_retitled or differences(manifest.spec, plan.sweep)):
        return None
    old = Store(files, manifest, make_plan(spec.load(stored_spec(files, manifest))))
    check_draws(old)
    comparison = Comparison(old.plan.sweep, old.plan.grids, plan.sweep)
    dropped = [name for name in old.plan.sweep.analyses if name not in plan.sweep.analyses]
    if lines := [
        *comparison.obstacles,
        *(f"[{name}]: in the store, absent now" for name in dropped),
    ]:
        raise InputError(_refusal(files, lines) + "\nChoose another store with -o.")

    changes = _Changes(old, plan, comparison.overlap)
    wanted = [name for name in old.plan.sweep.analyses if name not in recompute]
    if obstacles := {name: why for name in wanted if (why := list(changes.obstacles(name)))}:
        raise InputError(
            _refusal(files, [line for lines in obstacles.values() for line in lines])
            + "\nTo compute these analyses afresh and extend the rest, add "
            f"{how_to_recompute({*obstacles, *recompute})}. Or choose another store with -o."
        )
    kept = [name for name in wanted if changes.can_stay(name)]
    growth = Growth(
        old=old,
        plan=make_plan(plan.sweep, like=_chunk_lengths(old)),
        overlap=comparison.overlap,
        kept=kept,
        inherited=[name for name in wanted if name not in kept],
    )
    growth.keeping.check_names_are_free()
    return _with_full_blocks(growth)


def _with_full_blocks(growth: Growth) -> Growth:
    """Enlarge the blocks of a grid if even the busiest would then have no more than usual to do."""
    usual, like = _largest_blocks(growth), _chunk_lengths(growth.old)
    longer = dict.fromkeys(usual, _ENLARGEMENT)
    trial = replace(growth, plan=make_plan(growth.plan.sweep, like=like, longer=longer))
    to_compute = _largest_blocks(trial, only_new=True)
    longer = {name: _ENLARGEMENT for name in usual if to_compute[name] <= usual[name]}
    return replace(growth, plan=make_plan(growth.plan.sweep, like=like, longer=longer))


def _largest_blocks(growth: Growth, only_new: bool = False) -> Counter[str]:
    """For each grid that inherits, the points of its largest block."""
    most = Counter[str]()
    for region in growth.plan.layout.regions:
        for index in range(region.blocks if region.analysis in growth.inherited else 0):
            block = Block(region, index)
            old = growth.inheritance.points(growth.plan, region, block.spans) if only_new else 0
            most[region.computation] = max(most[region.computation], block.points - old)
    return most


def _refusal(files: Files, lines: list[str]) -> str:
    heading = f"{files.location} cannot be extended, since results would be altered or dropped:"
    return "\n  ".join([heading, *lines])


def _chunk_lengths(old: Store) -> dict[str, dict[str, int]]:
    regions = [x for x in old.plan.layout.regions if x.analysis not in (SAMPLE, *old.changed)]
    return {
        region.computation: {
            axis.name: length
            for axis, length in zip(old.plan.grid_of(region).axes, region.chunk_shape, strict=True)
        }
        for region in regions
        if region.analysis not in old.unreadable
    }


class _Changes:
    """What the new sweep means for each analysis of the old store."""

    def __init__(self, old: Store, plan: Plan, overlap: Overlap) -> None:
        self._old, self._plan, self._overlap = old, plan, overlap
        self._grids = {grid.name: grid for grid in plan.grids}
        self._unfinished = {region.analysis for region in old.unfinished_regions}

    def _pairs(self, name: str) -> list[tuple[Grid, Grid]]:
        """Each of an analysis's grids, as it was and as it is to be."""
        olds = (x for x in self._old.plan.grids if analysis_of(x.name) == name)
        return [(grid, self._grids[grid.name]) for grid in olds if grid.name in self._grids]

    def obstacles(self, name: str) -> Iterator[str]:
        old, new = (plan.sweep.analyses[name] for plan in (self._old.plan, self._plan))
        was, now = old.model_dump(mode="json"), new.model_dump(mode="json")
        for option in was | now:
            first, second = was.get(option), now.get(option)
            if first != second and not (option in new.counts and now[option] > first):
                yield difference(f"{name}.{option}", first, second)
        for key, value in old.context.items():
            if new.context[key] != value:
                yield f"[{name}]: {difference(key, value, new.context[key])}"
        for before, after in self._pairs(name):
            is_shared = not all(variable.nested for variable in after.variables.values())
            is_shared |= any(x.carries_over for x in after.computations.values())
            if is_shared and not self._overlap.is_unchanged(before.nested_axes, after.nested_axes):
                axes = " and ".join(axis.name for axis in after.nested_axes)
                yield f"[{name}]: its results rest on all values of {axes} together"
        if name in self._old.unreadable:
            yield f"[{name}]: {self._old.unreadable[name]}"
        elif name in self._old.changed:
            if not self._is_finished_as_it_is(name):
                yield f"[{name}]: {self._old.changed[name]}, and two versions are never mixed"
        else:
            declared = {variable for grid in self._plan.grids for variable in grid.variables}
            if lost := [x for x in self._old.variables_of(name) if x not in declared]:
                yield f"[{name}]: the new sweep does not give {', '.join(lost)}"

    def _is_finished_as_it_is(self, name: str) -> bool:
        old, new = (plan.sweep.analyses[name] for plan in (self._old.plan, self._plan))
        return (name not in self._unfinished and old == new) and all(
            self._overlap.is_unchanged(_sweep_axes(before), _sweep_axes(after))
            for before, after in self._pairs(name)
        )

    def can_stay(self, name: str) -> bool:
        """Whether its arrays need not be written again."""
        if name in self._old.changed or not self._is_finished_as_it_is(name):
            return name in self._old.changed
        stored = {x: self._old.metadata.document(x) for x in self._old.variables_of(name)}
        grids = (grid for grid in self._plan.grids if analysis_of(grid.name) == name)
        today = {
            x: template.variable_document(grid, x, grid.shape)
            for grid in grids
            for x in grid.variables
        }
        return stored.keys() == today.keys() and all(
            stored[x][key] == today[x][key] for x in stored for key in ("dimension_names", "shape")
        )


def _sweep_axes(grid: Grid) -> list[spec.Axis]:
    return [*grid.model_axes, *grid.parameter_axes, *grid.nested_axes]
