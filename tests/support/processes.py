"""Real processes for tests: the command, and servers on loopback."""

import contextlib
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

TESTS = Path(__file__).resolve().parents[1]
COMMAND = [sys.executable, "-m", "support.with_toys"]
PATIENCE = 180


def environment(**extra):
    paths = [str(TESTS), *filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))]
    return {**os.environ, "PYTHONPATH": os.pathsep.join(paths), **extra}


@contextlib.contextmanager
def running(words, env=None, **options):
    """A process with its output in a pipe. It is ended when the block is left."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True} | options
    with subprocess.Popen(list(map(str, words)), env=env or environment(), **options) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(20)
            except subprocess.TimeoutExpired:
                process.kill()


def finish(process):
    output = process.communicate(timeout=PATIENCE)[0]
    return process.returncode, output


def hostpara(*arguments, **options):
    """The exit status and the output of the command, in a process of its own."""
    with running([*COMMAND, *arguments], **options) as process:
        return finish(process)


def wait_for(condition, process=None, pause=0.05):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert process is None or process.poll() is None, finish(process)
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause)
    return result


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def listening(pid):
    """The hosts on which a process and its children listen."""
    family = [parent := psutil.Process(pid), *parent.children(recursive=True)]
    hosts = set()
    for process in family:
        with contextlib.suppress(psutil.NoSuchProcess):
            hosts |= {c.laddr.ip for c in process.net_connections() if c.status == "LISTEN"}
    return hosts


def records(store):
    """The finished blocks, each with what would change if it were written again."""
    paths = Path(store, "_hostpara", "finished").glob("*")
    return {p.name: (p.stat().st_ino, p.stat().st_mtime_ns) for p in paths if p.name.isdecimal()}


def unavailable(reason):
    """Skip a test for want of a tool, except in CI, which installs them all."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
