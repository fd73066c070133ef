"""A dataset as a NetCDF file.

HDF5 crashes when it closes a file to which a write has failed, and it needs `flock` for a file that
it opens itself. So it is given a Python file that never reports a failure, and the failure is
raised once HDF5 has closed it.
"""

import io
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr


def write_netcdf(ds: xr.Dataset, path: Path) -> None:
    # In a thread, since Ctrl-C would otherwise be raised inside one of HDF5's writes.
    with path.open("w+b", buffering=0) as disk, ThreadPoolExecutor(1) as thread:
        file = _UnfailingFile(disk)
        try:
            thread.submit(_write, ds, file).result()
        except BaseException as error:
            file.failure = file.failure or error
            raise
    file.check()


def _write(ds: xr.Dataset, file: "_UnfailingFile") -> None:
    import h5netcdf

    ds = ds.drop_encoding()
    for name, variable in ds.data_vars.items():
        if "flag_values" in variable.attrs:  # CF wants them in the variable's own type
            codes = np.array(variable.attrs["flag_values"], variable.dtype)
            ds[name] = variable.assign_attrs(flag_values=codes)
    encoding: dict = {}
    for name, array in ds.variables.items():
        if array.ndim and array.size and name not in ds.dims and array.dtype.kind not in "OTU":
            encoding[name] = {"zlib": True, "complevel": 1}
            if array.chunks:  # or each piece would rewrite compressed chunks of the others
                encoding[name]["chunksizes"] = tuple(map(max, array.chunks))
    # xarray would load lazy text itself, with a warning.
    texts = {
        name: array.compute().astype(object)
        for name, array in ds.variables.items()
        if array.dtype.kind in "OTU"
    }
    with h5netcdf.File(file, "w", decode_vlen_strings=True) as netcdf:
        store = xr.backends.H5NetCDFStore(netcdf, mode="w")
        ds.assign(texts).dump_to_store(store, encoding=encoding, writer=_Writer(file))


class _UnfailingFile(io.RawIOBase):
    """After a `failure`, what is written stays in memory, for HDF5 may read it back."""

    def __init__(self, disk: io.FileIO) -> None:
        self.failure: BaseException | None = None
        self._disk = disk
        self._position = self._size = 0
        self._unwritten: list[tuple[int, bytes]] = []

    def check(self) -> None:
        if self.failure:
            raise self.failure

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origins = {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self._size}
        self._position = origins[whence] + offset
        return self._position

    def write(self, data: Any) -> int:
        start, rest = self._position, memoryview(data).cast("B")
        self._position += len(rest)
        self._size = max(self._size, self._position)
        try:
            self._disk.seek(start)
            while rest and not self.failure:
                rest = rest[self._disk.write(rest) :]
        except OSError as error:
            self.failure = error
        if rest:
            self._unwritten.append((self._position - len(rest), bytes(rest)))
        return self._position - start

    def readinto(self, buffer: Any) -> int:
        start, target = self._position, memoryview(buffer).cast("B")
        self._position += len(target)
        self._disk.seek(start)
        target[:] = self._disk.read(len(target)).ljust(len(target), b"\0")
        for place, data in self._unwritten:
            low, high = max(place, start), min(place + len(data), self._position)
            if low < high:
                target[low - start : high - start] = data[low - place : high - place]
        return len(target)

    def truncate(self, size: int | None = None) -> int:
        self._size = self._position if size is None else size
        try:
            self._disk.truncate(self._size)
        except OSError as error:
            self.failure = self.failure or error
        return self._size


class _Writer:
    """Takes each variable from xarray, and writes it chunk by chunk until the file fails."""

    def __init__(self, file: _UnfailingFile) -> None:
        self._file = file

    def add(self, source: Any, target: Any) -> None:
        import dask.array
        import dask.system

        checked: Any = _CheckedTarget(target, self._file)
        if not isinstance(source, dask.array.Array):
            checked[...] = source
            return
        # With a pool of its own, no chunk is still being written when the file is closed.
        with ThreadPoolExecutor(dask.system.CPU_COUNT) as pool:
            dask.array.store(source, checked, scheduler="threads", pool=pool)


class _CheckedTarget:
    def __init__(self, target: Any, file: _UnfailingFile) -> None:
        self._target, self._file = target, file

    def __setitem__(self, region: Any, values: Any) -> None:
        self._file.check()
        self._target[region] = values

    def __dask_tokenize__(self) -> int:
        """Or else Dask would try to pickle the open file."""
        return id(self)
