"""`hostpara.run`: from a sweep to a dataset."""

import os
import sys
from collections.abc import Iterable, Mapping
from typing import Any

import xarray as xr

from hostpara.errors import InputError
from hostpara.plan import Plan, make_plan
from hostpara.runner.driver import Executor, execute
from hostpara.runner.local import Threads, machine_memory
from hostpara.runner.progress import Lines, Progress, visible
from hostpara.runner.sources import load_sweep
from hostpara.store.extension import prepare_successor
from hostpara.store.files import Memory, locate
from hostpara.store.growth import find_growth
from hostpara.store.inspection import note_on_changes
from hostpara.store.preparation import prepare
from hostpara.store.reader import load_dataset, open_dataset
from hostpara.store.state import Store
from hostpara.wording import byte_size

# Any machine has this much, so the slow import that tells how much it has can be skipped.
_BYTES_THAT_SURELY_FIT = 2**28


def run_to_dataset(
    source: str | os.PathLike[str] | Mapping[str, Any] | xr.Dataset,
    store: str | os.PathLike[str] | None,
    *,
    client: Any,
    workers: int | None,
    overwrite: bool,
    extend: bool,
    recompute: str | Iterable[str] | None,
    progress: bool | None,
) -> xr.Dataset:
    if client is not None and workers is not None:
        raise InputError("`workers` is for local runs; with a `client`, size its cluster instead")
    to_recompute = _analysis_names(recompute)
    if to_recompute and store is None:
        raise InputError("`recompute` needs a `store`; without one, everything is computed anyway")
    if extend and (store is None or overwrite):
        raise InputError("`extend` keeps what a store holds: give a `store`, without `overwrite`")
    files = Memory() if store is None else locate(store)
    plan = make_plan(load_sweep(source, files))
    show_progress = sys.stderr.isatty() if progress is None else progress
    shown = visible() if show_progress else Progress()
    executor: Executor
    if client is None:
        executor = Threads(workers)
    else:
        from hostpara.runner.remote import Remote

        # A wait for workers is reported even without progress, or the call would seem to hang.
        executor = Remote(client, shown.note if show_progress else Lines().note)
    if store is None:
        _check_fits(plan)
    prepared: Store
    if extend and (growth := find_growth(files, plan, to_recompute)):
        prepared = prepare_successor(growth, executor.check)
    else:
        prepared = prepare(files, plan, overwrite, to_recompute, executor.check)
    # Old results may be wrong ones, so only an explicit progress=False silences this.
    if progress is None and not show_progress and (note := note_on_changes(prepared)):
        Lines().note(note)
    execute(prepared, executor, shown)
    return load_dataset(files) if isinstance(files, Memory) else open_dataset(files)


def _analysis_names(recompute: str | Iterable[str] | None) -> list[str]:
    if recompute is None:
        return []
    several = isinstance(recompute, Iterable) and not isinstance(recompute, str)
    names: list[Any] = list(recompute) if several else [recompute]
    if not all(isinstance(name, str) for name in names):
        raise InputError(
            f'`recompute` takes names of analyses, as in recompute=["dynamics"], not {recompute!r}'
        )
    return names


def _check_fits(plan: Plan) -> None:
    needed = 2 * sum(map(plan.stored_bytes, plan.grids))  # the chunks, and then the arrays
    if needed > _BYTES_THAT_SURELY_FIT and needed > machine_memory():
        raise InputError(
            f"the results need about {byte_size(needed)} of memory, and this machine has "
            f'{byte_size(machine_memory())}; give a store, as in store="sweep.zarr"'
        )
