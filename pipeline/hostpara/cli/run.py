"""`hostpara run`: from a sweep file to a store."""

import contextlib
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hostpara.cli._signals import stoppable
from hostpara.cli.examples import sweep_file
from hostpara.errors import HostparaError, InputError

if TYPE_CHECKING:
    from hostpara.runner.cluster_file import ClusterFile
    from hostpara.runner.driver import Executor
    from hostpara.runner.progress import Progress


def run(
    file: Annotated[Path, typer.Argument(help="A sweep file, or the name of an example.")],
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
    _check_flags(workers, overwrite, scheduler, cluster, shard)
    store = f"{file.stem}.zarr" if output is None else output
    resume = f"Finished blocks are kept in {shlex.quote(store)}. To resume, run the same command"
    resume += " without --overwrite." if overwrite else " again."
    with stoppable(resume):
        from hostpara import spec
        from hostpara.cli import _summary
        from hostpara.plan import make_plan
        from hostpara.runner import driver, progress
        from hostpara.runner.cluster_file import read_cluster_file
        from hostpara.runner.local import Threads
        from hostpara.store.creation import inspect
        from hostpara.store.files import locate

        share = driver.Shard.parse(shard) if shard is not None else driver.WHOLE
        plan = make_plan(spec.load(sweep_file(file), overrides or ()))
        files = locate(store)
        existing = inspect(files, plan, overwrite)
        local = Threads(workers) if scheduler is None and cluster is None else None
        queue = read_cluster_file(cluster) if cluster else None
        if dry_run:
            if local:
                local.check(plan)
            cores = local.cores if local else queue.cores if queue else None
            print(_summary.estimate(plan, store, files, None if overwrite else existing, cores))
            return
        shown = progress.visible()
        shown.note(_summary.opening(plan, store))
        with _executor(local, scheduler, queue, shown) as executor:
            try:
                outcome = driver.execute(plan, files, executor, shown, share, overwrite)
            except InputError:
                raise
            except HostparaError as error:
                raise HostparaError(f"{error}\n{resume}") from error
        print(_summary.closing(outcome, store, files, share))


def _check_flags(
    workers: int | None,
    overwrite: bool,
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
    if overwrite and shard is not None:
        raise InputError(
            "--overwrite with --shard would erase the other shards' work; remove the old store "
            "before the jobs start, or choose another with -o"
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
