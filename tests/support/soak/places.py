"""A store in a folder or on the S3 mock, and the faults that each can suffer."""

import contextlib
import errno
import gc
import itertools
import mmap
import os
import shutil
import signal
import sys
import traceback
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

from hostpara import locks
from hostpara.cli import main
from hostpara.runner import task
from support.bucket import DENIED, EXPIRED, URL, Error
from support.processes import PATIENCE
from support.toy_sweeps import files_in

KILLED = -signal.SIGKILL
_CRASHED = 70  # an exception that the command did not turn into a message
_OUTPUT = Path("output.txt")


@dataclass(frozen=True)
class Fault:
    """It strikes so many `times` from step `at` on. Without an `error`, it is a kill.

    With `only`, it spares the other kinds of step. If it is `late`, the step is carried out first.
    """

    name: str
    error: object = None
    times: float = 1
    only: tuple[str, ...] = ()
    late: bool = False
    at: int = 0


@dataclass(frozen=True)
class Ending:
    status: int
    output: str
    steps: int
    struck: bool


class _Counter:
    """Counts steps and strikes, in memory that a child shares and its death leaves."""

    def __init__(self, fault):
        self._fault, self._steps, self._strikes = fault, itertools.count(1), itertools.count(1)
        self.shared = memoryview(mmap.mmap(-1, 16)).cast("q")

    def strikes(self, kind):
        self.shared[0] = step = next(self._steps)
        fault = self._fault
        if fault is None or step <= fault.at or (fault.only and kind not in fault.only):
            return False
        self.shared[1] = strike = next(self._strikes)
        return strike <= fault.times


class _Place:
    def command(self, words, fault=None):
        """Run `hostpara` in a fork, which has nothing left to import."""
        counter = _Counter(fault)
        with self._watching(fault, counter) as children:
            sys.stdout.flush()
            if not (pid := os.fork()):
                try:
                    os._exit(self._as_child(words, fault, counter))
                finally:
                    os._exit(_CRASHED)
            children.append(pid)
            os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT)  # its id stays taken until below
        status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        return Ending(status, _OUTPUT.read_text(), counter.shared[0], bool(counter.shared[1]))

    def _as_child(self, words, fault, counter):
        sys.stdout = sys.stderr = _OUTPUT.open("w", buffering=1)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(PATIENCE)
        gc.disable()
        task._PAUSE_SECONDS = 0
        locks._PAUSES_SECONDS = (0,) * len(locks._PAUSES_SECONDS)
        self._arm(fault, counter)
        try:
            main(words)
        except SystemExit as ending:
            return ending.code
        except BaseException:
            traceback.print_exc()
        return _CRASHED

    def _watching(self, fault, counter):
        return contextlib.nullcontext([])

    def _arm(self, fault, counter):
        pass


_CHANGES = ("os.rename", "os.remove", "os.rmdir", "os.link", "os.mkdir", "write", "fsync")
_STEPS = {*_CHANGES, "open", "os.listdir", "os.scandir"}


class InFolder(_Place):
    name = "folder"
    faults = (
        *[Fault("kill")] * 3,
        *[Fault("kill", only=_CHANGES)] * 3,
        Fault("one I/O error", errno.EIO),
        Fault("lasting I/O errors", errno.EIO, float("inf")),
        Fault("stale file handles", errno.ESTALE, 4),
        Fault("full disk", errno.ENOSPC, float("inf"), only=("write", "fsync", "os.mkdir")),
        Fault("read-only disk", errno.EROFS, float("inf"), only=_CHANGES),
        Fault("momentary lock", errno.EACCES, 3, only=("os.rename", "os.remove")),
    )

    def __init__(self):
        self.store = os.path.abspath("soak[1].zarr")

    def fill(self, contents):
        shutil.rmtree(self.store, ignore_errors=True)
        for key, content in contents.items():
            Path(self.store, key).parent.mkdir(parents=True, exist_ok=True)
            Path(self.store, key).write_bytes(content)

    def contents(self):
        return {key: content for key, (content, _) in files_in(self.store).items()}

    def _arm(self, fault, counter):
        def step(kind):
            if counter.strikes(kind):
                if fault.error is None:
                    os.kill(os.getpid(), signal.SIGKILL)
                raise OSError(fault.error, os.strerror(fault.error))

        def audited(event, arguments):
            # `rmtree` gives descriptors and bare names, so only foreign paths can be told apart.
            if event in _STEPS:
                path = str(arguments[0])
                if path.startswith(self.store) or (event != "open" and not os.path.isabs(path)):
                    step(event)

        def write_in_halves(path, content):
            with open(path, "wb", buffering=0) as file:
                file.write(content[: len(content) // 2])
                step("write")
                file.write(content[len(content) // 2 :])

        sys.addaudithook(audited)
        Path.write_bytes = write_in_halves
        os.fsync = lambda descriptor: step("fsync")  # a kill loses nothing that is not flushed


_FAILURE = Error(500, "InternalError")


class OnS3(_Place):
    name = "S3"
    store = f"{URL}/soak[1].zarr"
    faults = (
        *[Fault("kill")] * 2,
        *[Fault("kill", only=("write", "delete"))] * 2,
        *[Fault("kill", only=("write", "delete"), late=True)] * 2,
        Fault("one server error", _FAILURE),
        Fault("lasting server errors", _FAILURE, float("inf")),
        Fault("lost answers", _FAILURE, 3, only=("write", "delete"), late=True),
        Fault("expired credentials", EXPIRED, float("inf")),
        Fault("denied writes", DENIED, float("inf"), only=("write",)),
        Fault("denied deletes", DENIED, float("inf"), only=("delete",)),
    )

    def __init__(self, server):
        self._server = server

    def fill(self, contents):
        self._server.reset()
        for key, content in contents.items():
            self._server.put(f"soak[1].zarr/{key}", content)

    def contents(self):
        return {key.partition("/")[2]: file for key, file in self._server.contents().items()}

    @contextlib.contextmanager
    def _watching(self, fault, counter):
        children = []

        def interfere(request):
            if not counter.strikes(request.action):
                return None
            if fault.error is None:
                os.kill(children[0], signal.SIGKILL)
            return fault.error or _FAILURE

        hook = "after" if fault and fault.late else "before"
        with mock.patch.object(self._server, hook, interfere):
            yield children
            self._server.settle()
