"""What a store needs of the place where it is kept. Keys are relative paths."""

import errno
import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping

DISK_FULL = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}
# A run that is being turned away may still finish a file while its folder is removed.
REMOVAL_ATTEMPTS = 5
# Enough that they share the wait for the disk, and few enough for an object store at once.
_FILES_AT_ONCE = 256

_CREDENTIALS_ADVICE = "check that the credentials are there, have not expired, and allow this"


class Refused(PermissionError):
    """An object store, or its client, does not accept the credentials for a request."""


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

    def remove_files(self, keys: Iterable[str]) -> None:
        """Remove files that may or may not be there, with no check that they are gone."""
        for key in keys:
            self.remove(key)

    def check_writable(self, folders: Iterable[str]) -> None:  # noqa: B027
        """Raise `OSError` if it is plain that these cannot be written. Nothing is written."""

    def write_first(self, key: str, content: bytes) -> None:
        """Write a file, unless somebody else already has."""
        if self.read(key) is None:
            self.write({key: content})

    def write_if(self, contents: Mapping[str, bytes], allowed: Callable[[], bool]) -> bool:
        """Write files that must not stay unless `allowed()` still holds. Tells whether it did.

        It is asked as late as can be, since permission may be withdrawn during a slow write.
        """
        self.write(contents)
        if allowed():
            return True
        self.remove_files(contents)
        return False

    def write_many(self, contents: Mapping[str, bytes]) -> None:
        """Write any number of small files."""
        waiting = iter(contents.items())
        while batch := dict(itertools.islice(waiting, _FILES_AT_ONCE)):
            self.write(batch)

    def copy(self, sources: Mapping[str, str]) -> list[str]:
        """Replace each key by a copy of its source. Returns the keys whose source is not there."""
        lost = []
        for key, source in sources.items():
            if (content := self.read(source)) is None:
                lost.append(key)
            else:
                self.write({key: content})
        return lost

    def read_many(self, keys: Iterable[str]) -> Iterator[bytes | None]:
        return map(self.read, keys)


def cannot_read(files: Files, error: OSError) -> str:
    if isinstance(error, Refused):
        return f"cannot read the store {files.location}: {error.strerror}; {_CREDENTIALS_ADVICE}"
    return f"cannot read the store {files.location}: {error}"


def cannot_write(files: Files, error: OSError) -> str:
    full = error.errno in DISK_FULL
    advice = "free some space or quota" if full else "check its path and permissions"
    if isinstance(error, Refused):
        advice = _CREDENTIALS_ADVICE
    return f"cannot write to {files.location}: {error.strerror or error}; {advice}"
