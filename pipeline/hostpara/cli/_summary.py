"""What `hostpara run` says before a run, after it, and instead of it."""

import shlex

from hostpara.plan import Plan
from hostpara.runner.driver import WHOLE, Outcome, Shard
from hostpara.store.files import Files
from hostpara.store.ledger import survey
from hostpara.store.manifest import Manifest
from hostpara.wording import axis_sizes, byte_size, class_shares, columns, counted, duration, rate


def _axes(plan: Plan) -> str:
    return axis_sizes({a.name: len(a.values) for a in (*plan.sweep.model_axes, *plan.sweep.axes)})


def opening(plan: Plan, store: str) -> str:
    return f"Running {', '.join(plan.sweep.analyses)} over {_axes(plan)} into {store}"


def _work_done(outcome: Outcome) -> list[str]:
    if not outcome.computed:
        return [f"Nothing to compute: {counted(outcome.kept, 'block')} finished before."]
    # An analysis's lesser computations add to its time, but their points are not its points.
    tables: dict[str, tuple[int, float]] = {}
    for computation, (points, seconds) in sorted(outcome.effort.items()):
        most, spent = tables.get(table := computation.partition(".")[0], (0, 0.0))
        tables[table] = (max(most, points), spent + seconds)
    time = duration(outcome.seconds)
    kept = f"; {counted(outcome.kept, 'block')} kept from before" if outcome.kept else ""
    if len(tables) == 1:
        [(points, seconds)] = tables.values()
        return [f"{counted(points, 'point')} computed in {time} ({rate(points, seconds)}){kept}."]
    rows = [(k, counted(n, "point"), duration(s), rate(n, s)) for k, (n, s) in tables.items()]
    return [f"Computed in {time}{kept}.", *(f"  {row}" for row in columns(rows, numbers=True))]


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


def estimate(
    plan: Plan, store: str, files: Files, existing: Manifest | None, cores: int | None
) -> str:
    rows = [("computation", "points", "blocks", "core time", "disk")]
    for grid in plan.grids:
        own = [n for n, (owner, _) in enumerate(plan.parts) if owner is grid]
        rows.append(
            (
                grid.name,
                f"{sum(plan.layout.regions[n].points for n in own):,}",
                f"{sum(plan.layout.regions[n].blocks for n in own):,}",
                duration(sum(plan.region_seconds[n] for n in own)),
                byte_size(plan.stored_bytes(grid)),
            )
        )
    seconds = sum(plan.region_seconds)
    time = f"about {duration(seconds)} on one core"
    if cores and cores > 1:
        time += f", {duration(seconds / cores)} on {cores}"
    arrays = 2 * len(plan.coordinates) + sum(len(grid.variables) for grid in plan.grids)
    count = sum(region.files for region in plan.layout.regions) + arrays
    disk = byte_size(sum(map(plan.stored_bytes, plan.grids)))
    memory = byte_size(max(map(plan.block_memory, plan.grids)))
    state = "new"
    if existing:
        finished = survey(files, existing).finished
        state = f"{finished.sum():,} of {counted(finished.size, 'block')} finished"
    return "\n".join(
        [
            _axes(plan),
            "",
            *columns(rows, numbers=True),
            "",
            f"Time:    {time}; a rough figure, without compilation",
            f"Disk:    {disk} before compression, in about {count:,} files",
            f"Memory:  at least {memory} for each worker",
            f"Store:   {store} ({state}); nothing was written",
        ]
    )
