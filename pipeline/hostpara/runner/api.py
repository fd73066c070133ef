"""`hostpara.run`: from a sweep to a dataset."""

import os
from collections.abc import Mapping
from typing import Any

import xarray as xr

from hostpara import spec
from hostpara.errors import InputError
from hostpara.plan import Plan, make_plan
from hostpara.runner.driver import Executor, execute
from hostpara.runner.local import Threads, machine_memory
from hostpara.runner.progress import Lines, Progress, visible
from hostpara.store.files import Memory, locate
from hostpara.store.reader import load_dataset, open_dataset
from hostpara.wording import byte_size

_SURELY_FITS = 2**28


def run_to_dataset(
    source: str | os.PathLike[str] | Mapping[str, Any],
    store: str | os.PathLike[str] | None,
    client: Any,
    workers: int | None,
    overwrite: bool,
    show: bool,
) -> xr.Dataset:
    if client is not None and workers is not None:
        raise InputError("`workers` is for local runs; with a `client`, size its cluster instead")
    plan = make_plan(spec.load(source))
    progress = visible() if show else Progress()
    executor: Executor
    if client is None:
        executor = Threads(workers)
    else:
        from hostpara.runner.remote import Remote

        executor = Remote(client, progress.note if show else Lines().note)
    if store is None:
        _check_fits(plan)
        memory = Memory()
        execute(plan, memory, executor, progress)
        return load_dataset(memory)
    files = locate(store)
    execute(plan, files, executor, progress, overwrite=overwrite)
    return open_dataset(files, warn=False)


def _check_fits(plan: Plan) -> None:
    needed = 2 * sum(map(plan.stored_bytes, plan.grids))  # the chunks, and then the arrays
    if needed > _SURELY_FITS and needed > machine_memory():
        raise InputError(
            f"the results need about {byte_size(needed)} of memory, and this machine has "
            f'{byte_size(machine_memory())}; give a store, as in store="sweep.zarr"'
        )
