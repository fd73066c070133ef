"""Parallel parameter sweeps for host–parasitoid population models."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from hostpara import _accessor_hook
from hostpara.errors import HostparaError, InputError, UnfinishedWarning
from hostpara.version import __version__

if TYPE_CHECKING:
    from distributed import Client
    from xarray import Dataset

__all__ = ["HostparaError", "InputError", "UnfinishedWarning", "__version__", "open", "run"]

# The functions import what they need, so that the command line starts at once.
_accessor_hook.install()


def run(
    sweep: str | os.PathLike[str] | Mapping[str, Any] | Dataset,
    store: str | os.PathLike[str] | None = None,
    client: Client | None = None,
    *,
    workers: int | None = None,
    overwrite: bool = False,
    extend: bool = False,
    recompute: str | Iterable[str] | None = None,
    progress: bool | None = None,
) -> Dataset:
    """Run a sweep, and return its results.

    Parameters
    ----------
    sweep : path, dict or xarray.Dataset
        A sweep file, or a dict of its tables, in which ``"cases"`` may be a DataFrame. The store or
        the dataset of an earlier run stands for its sweep.
    store : path or URL, optional
        Where results are written as they come. The same call again resumes an unfinished store, and
        returns a finished one as it is, whichever version of hostpara wrote it.
    client : distributed.Client, optional
        The Dask cluster to run on. Without one, blocks run on threads of this process.
    workers : int, optional
        The number of those threads. By default there is one for each core.
    overwrite : bool, default False
        Replace the store, even one of another sweep, instead of resuming it.
    extend : bool, default False
        Grow the store into this sweep, which must hold all its points. Only what is new is
        computed.
    recompute : list of str, optional
        Analyses, such as ``["dynamics"]``, whose results in the store are discarded and computed
        afresh. The others are kept. To resume such a call, leave this out.
    progress : bool, optional
        Whether to show progress and notes. By default they are shown on a terminal, and elsewhere
        only the note that a store holds results of other numerics.

    Returns
    -------
    xarray.Dataset
        The variables of every analysis, along the sweep's axes. It is lazy if there is a store, and
        in memory if not.

    Raises
    ------
    InputError
        Before any work: for a bad sweep or argument, a store of another sweep, an extension that
        would alter or drop results, or an unfinished analysis whose numerics have changed.
    HostparaError
        If the run cannot be finished. The store keeps the blocks that were.

    Examples
    --------
    >>> import hostpara
    >>> sweep = {
    ...     "model": {"growth": "ricker"},
    ...     "parameters": {"R": [2, 4], "c": [1.5, 2, 3]},
    ...     "stability": {},
    ... }
    >>> ds = hostpara.run(sweep, progress=False)
    >>> ds.H_star.dims
    ('R', 'c')
    >>> round(float(ds.H_star.sel(R=2, c=2)), 3)
    0.404
    """
    from hostpara.runner.api import run_to_dataset

    return run_to_dataset(
        sweep,
        store,
        client=client,
        workers=workers,
        overwrite=overwrite,
        extend=extend,
        recompute=recompute,
        progress=progress,
    )


def open(store: str | os.PathLike[str]) -> Dataset:
    """Open a store lazily, even while its sweep runs.

    Parameters
    ----------
    store : path or URL
        A store that `run` or the command ``hostpara run`` has written.

    Returns
    -------
    xarray.Dataset
        The results. A point that is not computed yet holds NaN, -1 or the class ``not_computed``.

    Raises
    ------
    InputError
        If there is no store there, or it needs a later hostpara.
    HostparaError
        If its metadata is damaged. A damaged chunk raises this when it is read.

    Warns
    -----
    UnfinishedWarning
        If some blocks are not finished.

    Examples
    --------
    >>> import hostpara
    >>> sweep = {
    ...     "model": {"growth": "ricker"},
    ...     "parameters": {"R": [2, 4], "c": 2},
    ...     "stability": {},
    ... }
    >>> _ = hostpara.run(sweep, "example.zarr", progress=False)
    >>> hostpara.open("example.zarr").R.values.tolist()
    [2.0, 4.0]
    """
    from hostpara.store.files import locate
    from hostpara.store.reader import open_dataset

    return open_dataset(locate(store))
