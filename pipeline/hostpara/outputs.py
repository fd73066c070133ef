"""Files that `plot`, `report` and `export` write."""

import os
import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from hostpara.errors import HostparaError, InputError
from hostpara.locks import despite_locks

# A draft keeps this much of the end of its target's name, to stay within the limit on file names.
_MOST_LETTERS = 100
# These end Python without unwinding it. Windows has no SIGHUP.
_FATAL_SIGNALS = [getattr(signal, x) for x in ("SIGTERM", "SIGHUP") if hasattr(signal, x)]


def checked(path: str | os.PathLike[str], endings: Sequence[str]) -> Path:
    """Refuse, before any work, a file that could not be written."""
    target = Path(path).expanduser()
    if target.suffix.lower() not in endings:
        raise InputError(f"cannot tell the format of `{path}`; end it in {' or '.join(endings)}")
    if target.is_dir():
        raise InputError(f"`{path}` is a folder; give the name of a file")
    folder = next(parent for parent in target.absolute().parents if os.path.lexists(parent))
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"cannot write `{path}`: {folder} is no writable folder; choose another")
    return target


def named_after(store: str, ending: str) -> str:
    """The default output: the store's name with another ending, in the current folder."""
    name = store.rstrip("/\\").replace("\\", "/").rpartition("/")[2].removesuffix(".zarr")
    return f"{name.strip('.') or 'sweep'}{ending}"


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A draft that takes the target's place once it is whole, so a failure loses nothing."""
    target = target.resolve()
    draft = target.with_name(f".{os.getpid()}.{target.name[-_MOST_LETTERS:]}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with _removed_on_signal(draft):
            try:
                yield draft
                despite_locks(draft.replace, target)
            finally:
                draft.unlink(missing_ok=True)
    except OSError as error:
        raise HostparaError(f"cannot write {target}: {error.strerror or error}") from error


@contextmanager
def _removed_on_signal(draft: Path) -> Iterator[None]:
    """The signal still ends the process. One that the program handles or ignores is left alone."""

    def remove_and_end(number: int, frame: Any) -> None:
        with suppress(OSError):
            draft.unlink()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    can_handle = threading.current_thread() is threading.main_thread()
    taken = [x for x in _FATAL_SIGNALS if can_handle and signal.getsignal(x) is signal.SIG_DFL]
    for number in taken:
        signal.signal(number, remove_and_end)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
