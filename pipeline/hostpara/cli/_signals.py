"""Stop promptly on Ctrl-C, and on the signals that a batch system or a closed terminal sends."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any

_SIGNALS = [getattr(signal, x) for x in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, x)]


@contextlib.contextmanager
def stoppable(advice: str) -> Iterator[None]:
    """On a signal, unwind the body, print the advice, and end the process."""
    received: list[int] = []

    def interrupt(number: int, frame: Any) -> None:
        received.append(number)
        raise KeyboardInterrupt

    handled = _SIGNALS if threading.current_thread() is threading.main_thread() else []
    previous = {
        number: signal.signal(number, interrupt)
        for number in handled
        if number == signal.SIGINT or signal.getsignal(number) is not signal.SIG_IGN  # nohup
    }
    try:
        yield
    except BaseException:
        # An interrupt inside an import or a library may surface as some other exception.
        if not received:
            raise
        with contextlib.suppress(OSError):
            print(f"\nStopped. {advice}", file=sys.stderr, flush=True)
            sys.stdout.flush()
        # A normal exit would wait for kernels that are still running.
        os._exit(128 + received[0])
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
