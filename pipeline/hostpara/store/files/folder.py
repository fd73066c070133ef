"""A store in a folder. Each file is written as a draft beside its target, and then renamed."""

import contextlib
import errno
import os
import re
import shutil
import uuid
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from hostpara.locks import despite_locks
from hostpara.store.files.base import REMOVAL_ATTEMPTS, Files

_DRAFT = re.compile(r".+\.[0-9a-f]{12}\.partial")


class Folder(Files):
    def __init__(self, path: str) -> None:
        self.location = os.path.abspath(os.path.expanduser(path))
        self._root = Path(self.location)

    def read(self, key: str) -> bytes | None:
        try:
            return despite_locks((self._root / key).read_bytes)
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, contents: Mapping[str, bytes]) -> None:
        self.write_if(contents, lambda: True)

    def write_if(self, contents: Mapping[str, bytes], allowed: Callable[[], bool]) -> bool:
        """Asks between drafting and renaming.

        Whoever withdraws permission and then empties a folder takes the drafts away too. So no
        late file can appear there, however long this process is held up after it has asked.
        """
        drafts: dict[Path, Path] = {}
        renamed = False
        try:
            for key, content in contents.items():
                drafts[self._root / key] = _draft(self._root / key, content)
            # Flushing and renaming in stages lets the file system commit all the files at once.
            for draft in drafts.values():
                _flush(draft)
            if not allowed():
                return False
            for target, draft in drafts.items():
                despite_locks(draft.replace, target)
            renamed = True
        finally:
            if not renamed:
                for draft in drafts.values():
                    _abandon(draft)
        for folder in {target.parent for target in drafts}:
            _flush_folder(folder)
        return True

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
            _abandon(draft)

    def copy(self, sources: Mapping[str, str]) -> list[str]:
        """By hard links where the file system has them. No file is ever changed in place."""
        folders, unlinked = {(self._root / key).parent for key in sources}, {}
        for folder in folders:
            folder.mkdir(parents=True, exist_ok=True)
        for key, source in sources.items():
            draft = _draft_name(self._root / key)
            try:
                os.link(self._root / source, draft)
                despite_locks(draft.replace, self._root / key)
            except OSError:
                unlinked[key] = source
            finally:
                _abandon(draft)  # a rename between two links of one file leaves both
        for folder in folders:
            _flush_folder(folder)
        return super().copy(unlinked)

    def check_writable(self, folders: Iterable[str]) -> None:
        for folder in folders:
            path = self._root / folder
            nearest = next(place for place in (path, *path.parents) if os.path.lexists(place))
            if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
                raise OSError(errno.EACCES, f"{nearest} is no writable folder")

    def names(self, folder: str = "") -> set[str]:
        try:
            return set(os.listdir(self._root / folder))
        except FileNotFoundError:
            return set()

    def remove(self, key: str) -> None:
        path = self._root / key
        if path.is_dir() and not path.is_symlink():
            _remove_folder(path)
            _flush_folder(path.parent)  # or a power cut could bring discarded results back
        else:
            despite_locks(lambda: path.unlink(missing_ok=True))


def _remove_folder(path: Path) -> None:
    for attempt in range(1, REMOVAL_ATTEMPTS + 1):
        try:
            despite_locks(shutil.rmtree, path)
            return
        except OSError as error:
            if not path.exists():
                return
            if error.errno not in (errno.ENOENT, errno.ENOTEMPTY) or attempt == REMOVAL_ATTEMPTS:
                raise


def _draft_name(target: Path) -> Path:
    """A name beside the target that no other writer has."""
    return target.with_name(f"{target.name}.{uuid.uuid4().hex[:12]}.partial")


def _draft(target: Path, content: bytes) -> Path:
    draft = _draft_name(target)
    try:
        try:
            draft.write_bytes(content)
        except FileNotFoundError:
            target.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(content)
    except BaseException:
        _abandon(draft)
        raise
    return draft


def _abandon(draft: Path) -> None:
    with contextlib.suppress(OSError):  # the next run clears it away
        draft.unlink()


def is_draft(name: str) -> bool:
    return name.endswith(".partial") and bool(_DRAFT.fullmatch(name))


def _flush(path: Path) -> None:
    _flush_and_close(despite_locks(os.open, path, os.O_RDWR))


def _flush_and_close(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _flush_folder(path: Path) -> None:
    # Some systems cannot flush a folder. A name lost there shows as a missing chunk, and is redone.
    with contextlib.suppress(OSError):
        _flush_and_close(os.open(path, os.O_RDONLY))
