"""Where a store's bytes live: a folder, an object store, or memory. Keys are relative paths."""

import contextlib
import os
import re
import shutil
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

_DRAFT = re.compile(r".+\.[0-9a-f]{12}\.partial")


class Files(ABC):
    """A reader sees the whole of a file or none of it. `location` is valid on every worker."""

    location: str

    @abstractmethod
    def read(self, key: str) -> bytes | None:
        """The file's content, or None if there is no such file."""

    @abstractmethod
    def write(self, contents: Mapping[str, bytes]) -> None:
        """Replace these files, and return once they would survive a power cut."""

    @abstractmethod
    def names(self, folder: str = "") -> set[str]:
        """What is directly in a folder; nothing if there is no such folder."""

    @abstractmethod
    def remove(self, key: str) -> None:
        """Remove a file or a folder, if it is there."""

    def write_first(self, key: str, content: bytes) -> None:
        """Write a file, unless somebody else already has."""
        if self.read(key) is None:
            self.write({key: content})

    def read_many(self, keys: Iterable[str]) -> Iterator[bytes | None]:
        return map(self.read, keys)


class Folder(Files):
    def __init__(self, path: str) -> None:
        self.location = os.path.abspath(os.path.expanduser(path))
        self._root = Path(self.location)

    def read(self, key: str) -> bytes | None:
        try:
            return (self._root / key).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, contents: Mapping[str, bytes]) -> None:
        drafts: dict[Path, Path] = {}
        try:
            for key, content in contents.items():
                drafts[self._root / key] = _draft(self._root / key, content)
            # Flushing and renaming in stages lets one journal commit serve all the files.
            for draft in drafts.values():
                _flush(draft)
            for target, draft in drafts.items():
                draft.replace(target)
        except BaseException:
            for draft in drafts.values():
                draft.unlink(missing_ok=True)
            raise
        for folder in {target.parent for target in drafts}:
            _flush_folder(folder)

    def write_first(self, key: str, content: bytes) -> None:
        target = self._root / key
        draft = _draft(target, content)
        try:
            _flush(draft)
            os.link(draft, target)
            _flush_folder(target.parent)
        except FileExistsError:
            pass
        except OSError:  # a file system without hard links
            super().write_first(key, content)
        finally:
            draft.unlink(missing_ok=True)

    def names(self, folder: str = "") -> set[str]:
        try:
            return set(os.listdir(self._root / folder))
        except FileNotFoundError:
            return set()

    def remove(self, key: str) -> None:
        path = self._root / key
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)


def _draft(target: Path, content: bytes) -> Path:
    """Write a file beside its target, under a name that no other writer has."""
    draft = target.with_name(f"{target.name}.{uuid.uuid4().hex[:12]}.partial")
    try:
        try:
            draft.write_bytes(content)
        except FileNotFoundError:
            target.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(content)
    except BaseException:
        with contextlib.suppress(OSError):
            draft.unlink()
        raise
    return draft


def is_draft(name: str) -> bool:
    return name.endswith(".partial") and bool(_DRAFT.fullmatch(name))


def _flush(path: Path, mode: int = os.O_RDWR) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _flush_folder(path: Path) -> None:
    # Some systems cannot flush a folder. A name lost there shows as a missing chunk, and is redone.
    with contextlib.suppress(OSError):
        _flush(path, os.O_RDONLY)


class Memory(Files):
    location = "memory"

    def __init__(self) -> None:
        self.contents: dict[str, bytes] = {}

    def read(self, key: str) -> bytes | None:
        return self.contents.get(key)

    def write(self, contents: Mapping[str, bytes]) -> None:
        self.contents.update(contents)

    def names(self, folder: str = "") -> set[str]:
        prefix = f"{folder}/" if folder else ""
        return {key[len(prefix) :].split("/")[0] for key in self.contents if key.startswith(prefix)}

    def remove(self, key: str) -> None:
        for name in [name for name in self.contents if f"{name}/".startswith(f"{key}/")]:
            del self.contents[name]


def locate(store: str | os.PathLike[str]) -> Files:
    """The files at a path, or at a URL such as s3://bucket/sweep.zarr."""
    location = os.fspath(store).removeprefix("file://")
    if "://" not in location:
        return Folder(location)
    from hostpara.store.bucket import Bucket

    return Bucket(location)
