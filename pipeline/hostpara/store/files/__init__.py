"""Where a store's bytes live: a folder, an object store, or memory."""

import os

from hostpara.store.files.base import DISK_FULL, Files, cannot_read, cannot_write
from hostpara.store.files.folder import Folder, is_draft
from hostpara.store.files.memory import Memory

__all__ = [
    "DISK_FULL",
    "Files",
    "Folder",
    "Memory",
    "cannot_read",
    "cannot_write",
    "is_draft",
    "locate",
    "within",
]


def locate(store: str | os.PathLike[str]) -> Files:
    """The files at a path, or at a URL such as s3://bucket/sweep.zarr."""
    location = os.fspath(store).removeprefix("file://")
    if "://" not in location:
        return Folder(location)
    from hostpara.store.files.bucket import Bucket  # fsspec is slow to import

    return Bucket(location)


def within(files: Files, folder: str) -> Files:
    """The files of a folder among these. A store in memory has no store within it."""
    return Memory() if isinstance(files, Memory) else locate(f"{files.location}/{folder}")
