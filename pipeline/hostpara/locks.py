"""Wait out the momentary locks that virus scanners, indexers and sync clients put on files."""

import errno
import time
from collections.abc import Callable
from typing import TypeVar

_Result = TypeVar("_Result")

# Windows reports a lock as a denied access, so a true denial is known only by its lasting.
_PERHAPS_LOCKED = {errno.EACCES, errno.EPERM, errno.EBUSY, errno.ETXTBSY}
# 2.5 s in all: longer than the scan of a file, and short enough before a true denial is reported.
_PAUSES_SECONDS = tuple(0.01 * 2**doublings for doublings in range(8))


def despite_locks(action: Callable[..., _Result], *arguments: object) -> _Result:
    """Call `action`, and again for a short time while its file seems to be locked."""
    for pause in _PAUSES_SECONDS:
        try:
            return action(*arguments)
        except OSError as error:
            if not (isinstance(error, PermissionError) or error.errno in _PERHAPS_LOCKED):
                raise
        time.sleep(pause)
    return action(*arguments)
