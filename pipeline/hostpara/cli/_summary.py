"""What `hostpara run` says before a run, after it, and instead of it."""

import shlex
from collections import Counter
from collections.abc import Collection, Mapping

from hostpara.plan import Plan
from hostpara.plan.layout import analysis_of
from hostpara.runner.driver import WHOLE, Outcome, Shard
from hostpara.runner.progress import Effort
from hostpara.spec import Sweep
from hostpara.spec.names import shown
from hostpara.store.files import Files
from hostpara.store.growth import Growth
from hostpara.store.state import Store
from hostpara.wording import axis_sizes, byte_size, class_shares, columns, counted, duration, rate


def opening(plan: Plan, store: str) -> str:
    analyses = ", ".join(plan.sweep.analyses)
    line = f"Running {analyses} over {axis_sizes(plan.axis_lengths)} into {store}"
    return "\n".join([line, *_how_columns_were_read(plan.sweep)])


def _how_columns_were_read(sweep: Sweep) -> list[str]:
    """A column that was meant to set something may have passed for a note."""
    cases = sweep.cases
    notes = [x.header for x in cases.columns if x.role == "note"] if cases else []
    if not cases or set(notes) <= set(cases.notes):
        return []
    settings = (*cases.model_keys, *cases.parameters)
    line = (
        f"The columns {', '.join(settings)} are used; {', '.join(map(shown, notes))} set nothing."
    )
    values = sweep.spec["parameters"].items()
    fixed = [f"{name} = {x:g}" for name, x in values if isinstance(x, float)]
    return [f"{line} Held fixed: {', '.join(fixed)}." if fixed else line]


def _effort_by_analysis(by_computation: Mapping[str, Effort]) -> dict[str, Effort]:
    """An analysis's lesser computations add to its time, but their points are not its points."""
    totals: dict[str, Effort] = {}
    for computation, effort in sorted(by_computation.items()):
        analysis = analysis_of(computation)
        total = totals.get(analysis, Effort(points=0, seconds=0.0))
        totals[analysis] = Effort(max(total.points, effort.points), total.seconds + effort.seconds)
    return {analysis: effort for analysis, effort in totals.items() if effort.points}


def _work_done(outcome: Outcome) -> list[str]:
    if not outcome.computed:
        return [f"Nothing to compute: {counted(outcome.kept, 'block')} finished before."]
    efforts = _effort_by_analysis(outcome.effort)
    time = duration(outcome.seconds)
    kept = f"; {counted(outcome.kept, 'block')} kept from before" if outcome.kept else ""
    if outcome.inherited:
        kept += f"; {counted(outcome.inherited, 'point')} kept from before"
    if len(efforts) == 1:
        [(points, seconds)] = efforts.values()
        return [f"{counted(points, 'point')} computed in {time} ({rate(points, seconds)}){kept}."]
    rows = [
        (analysis, counted(points, "point"), duration(seconds), rate(points, seconds))
        for analysis, (points, seconds) in efforts.items()
    ]
    table = columns(rows, numbers=True) if rows else []
    return [f"Computed in {time}{kept}.", *(f"  {row}" for row in table)]


def closing(outcome: Outcome, store: str, files: Files, shard: Shard) -> str:
    lines = _work_done(outcome)
    if shard != WHOLE:
        lines[0] = f"Shard {shard.index}/{shard.count}: {lines[0]}"
    if outcome.classes:
        lines += ["", *class_shares(outcome.classes)]
    quoted = shlex.quote(store)
    if shard != WHOLE:
        steps = [f"hostpara status {quoted}    # exits with 0 once every shard is done"]
    else:
        steps = [
            f"hostpara plot {quoted}",
            f"hostpara report {quoted} -o report.html",
            f"ds = hostpara.open({store!r})    # in Python",
        ]
    return "\n".join([*lines, "", f"Store: {files.location}", "Next:", *(f"  {s}" for s in steps)])


def state_of(existing: Store | None, recompute: Collection[str]) -> str:
    if existing is None:
        return "new"
    finished = existing.completion.finished
    state = f"{finished.sum():,} of {counted(finished.size, 'block')} finished"
    return f"{state}; would discard {', '.join(recompute)}" if recompute else state


def _cost_table(plan: Plan) -> list[str]:
    rows = [("computation", "points", "blocks", "core time", "disk")]
    for grid in plan.grids:
        own = plan.with_regions(r for r in plan.layout.regions if r.computation == grid.name)
        points, blocks = f"{own.layout.points:,}", f"{own.layout.blocks:,}"
        disk = byte_size(plan.stored_bytes(grid))
        rows.append((grid.name, points, blocks, duration(own.seconds), disk))
    return columns(rows, numbers=True)


def _left_by(growth: Growth) -> tuple[int, float]:
    """The most points that an extension adds to any computation, and the nominal cost of all."""
    work, points, seconds = growth.work, Counter[str](), 0.0
    for region in (region for region in work.layout.regions if region.points):
        new = region.points - growth.inheritance.points(work, region)
        points[region.computation] += new
        seconds += work.region_seconds(region) * new / region.points
    return max(points.values(), default=0), seconds


def estimate(plan: Plan, store: str, state: str | Growth, cores: int | None) -> str:
    seconds = plan.seconds
    if isinstance(state, Growth):
        points, seconds = _left_by(state)
        state = f"would be extended by {counted(points, 'point')}"
    time = f"about {duration(seconds)} on one core"
    if cores and cores > 1:
        time += f", {duration(seconds / cores)} on {cores}"
    # A coordinate has a document and a chunk, and a variable has a document besides its chunks.
    metadata_files = 2 * len(plan.coordinates) + sum(len(grid.variables) for grid in plan.grids)
    files = plan.layout.files + metadata_files
    disk = byte_size(sum(map(plan.stored_bytes, plan.grids)))
    memory = byte_size(max(map(plan.block_memory, plan.layout.regions)))
    return "\n".join(
        [
            axis_sizes(plan.axis_lengths),
            *_how_columns_were_read(plan.sweep),
            "",
            *_cost_table(plan),
            "",
            f"Time:    {time}; a rough figure, without compilation",
            f"Disk:    {disk} before compression, in about {files:,} files",
            f"Memory:  at least {memory} for each worker",
            f"Store:   {store} ({state}); nothing was written",
        ]
    )
