"""`hostpara run`: from a sweep file to a store."""

import contextlib
import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hostpara.cli._signals import stoppable
from hostpara.cli._warnings import plain_warnings
from hostpara.cli.examples import sweep_file
from hostpara.errors import HostparaError, InputError

if TYPE_CHECKING:
    from hostpara.runner.cluster_file import ClusterFile
    from hostpara.runner.driver import Executor
    from hostpara.runner.progress import Progress


def run(
    file: Annotated[str, typer.Argument(help="A sweep file, the name of an example, or a store.")],
    output: Annotated[
        str | None,
        typer.Option(
            "--output",
            "-o",
            metavar="STORE",
            help="A folder or URL. Default: FILE's name, as .zarr.",
        ),
    ] = None,
    overrides: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="Change a key of the file. May be repeated."
        ),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local threads. Default: one for each core.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the file, estimate time and disk, and stop.")
    ] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the store instead of resuming it.")
    ] = False,
    extend: Annotated[
        bool, typer.Option("--extend", help="Grow the store into this larger sweep.")
    ] = False,
    recompute: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ANALYSIS",
            help="Discard this analysis and compute it afresh; keep the others. May be repeated.",
        ),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Use a running Dask cluster, or its scheduler file."),
    ] = None,
    cluster: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Start workers on Slurm, PBS, SGE or LSF.")
    ] = None,
    shard: Annotated[
        str | None, typer.Option(metavar="I/N", help="Run share I of N, counted from 0.")
    ] = None,
) -> None:
    """Run a sweep. The same command again resumes it."""
    to_recompute = list(dict.fromkeys(recompute or ()))
    discarding_flag = "--overwrite" if overwrite else "--recompute" if to_recompute else None
    _check_flags(workers, discarding_flag, scheduler, cluster, shard)
    if extend and overwrite:
        raise InputError(
            "--extend keeps the store's results, and --overwrite discards them; choose one"
        )
    advice = _ResumeAdvice(f"{Path(file).stem}.zarr" if output is None else output)
    with stoppable(advice.text):
        from hostpara.cli import _summary
        from hostpara.plan import make_plan
        from hostpara.runner import driver, progress
        from hostpara.runner.cluster_file import read_cluster_file
        from hostpara.runner.local import Threads
        from hostpara.runner.sources import is_store, load_sweep
        from hostpara.store.extension import prepare_successor
        from hostpara.store.files import locate
        from hostpara.store.growth import find_growth
        from hostpara.store.inspection import inspect, note_on_changes
        from hostpara.store.preparation import check_writable, prepare, work_left
        from hostpara.store.state import Store

        share = driver.Shard.parse(shard) if shard is not None else driver.WHOLE
        if output is None and is_store(file):
            advice.store = file
        files = locate(store := advice.store)
        source = file if is_store(file) else sweep_file(Path(file))
        with plain_warnings():
            plan = make_plan(load_sweep(source, files, overrides or ()))
        # The store is looked at before any cluster is started.
        growth = find_growth(files, plan, to_recompute) if extend else None
        existing = None if growth else inspect(files, plan, overwrite, to_recompute)
        local = Threads(workers) if scheduler is None and cluster is None else None
        queue = read_cluster_file(cluster) if cluster else None
        shown = progress.visible()
        if dry_run:
            check_writable(files, existing, to_recompute)
            if local:
                local.check(work_left(existing, to_recompute) if existing else plan)
            if existing and (note := note_on_changes(existing, to_recompute)):
                shown.note(note)
            cores = local.cores if local else queue.cores if queue else None
            state = _summary.state_of(existing, to_recompute)
            print(_summary.estimate(plan, store, growth or state, cores))
            return
        shown.note(_summary.opening(plan, store))
        with _executor(local, scheduler, queue, shown) as executor:
            try:
                prepared: Store
                if growth:
                    prepared = prepare_successor(growth, executor.check, share == driver.WHOLE)
                else:
                    prepared = prepare(files, plan, overwrite, to_recompute, executor.check)
                    advice.flag_to_drop = discarding_flag
                    if to_recompute:
                        shown.note(f"Discarded the old results of {', '.join(to_recompute)}.")
                outcome = driver.execute(prepared, executor, shown, share)
            except InputError:
                raise
            except HostparaError as error:
                raise HostparaError(f"{error}\n{advice.text()}") from error
        print(_summary.closing(outcome, store, files, share))


@dataclass
class _ResumeAdvice:
    """A flag that discards results is needed until they are gone, and then would discard more."""

    store: str
    flag_to_drop: str | None = None

    def text(self) -> str:
        how = f"without {self.flag_to_drop}" if self.flag_to_drop else "again"
        return (
            f"Finished blocks are kept in {shlex.quote(self.store)}. To resume, run the same "
            f"command {how}."
        )


def _check_flags(
    workers: int | None,
    discarding_flag: str | None,
    scheduler: str | None,
    cluster: Path | None,
    shard: str | None,
) -> None:
    ways = {"--scheduler": scheduler, "--cluster": cluster, "--shard": shard}
    chosen = [flag for flag, value in ways.items() if value is not None]
    if len(chosen) > 1:
        raise InputError(f"{' and '.join(chosen)} are different ways to run; choose one")
    if workers is not None and (scheduler or cluster):
        raise InputError(f"--workers is for local runs; with {chosen[0]}, size the cluster instead")
    if discarding_flag and shard is not None:
        instead = {
            "--overwrite": "remove the old store before the jobs start, or choose another with -o",
            "--recompute": "start it once without --shard and stop it when blocks are running; "
            "the shards then finish it without --recompute",
        }
        raise InputError(
            f"{discarding_flag} with --shard would erase the other shards' work; "
            + instead[discarding_flag]
        )


@contextlib.contextmanager
def _executor(
    local: "Executor | None", scheduler: str | None, queue: "ClusterFile | None", shown: "Progress"
) -> Iterator["Executor"]:
    if local:
        yield local
    elif queue:
        from hostpara.runner import fleet

        with fleet.start(queue, shown.note) as remote:
            yield remote
    else:
        from hostpara.runner.remote import Remote, connect

        with connect(scheduler or "") as client:
            yield Remote(client, shown.note)
