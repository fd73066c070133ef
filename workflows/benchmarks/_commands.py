"""Timing whole `hostpara` processes."""

import os
import subprocess
import sys
from pathlib import Path

from _loops import timed


def hostpara(folder: Path, *arguments: str, repeats: int = 1) -> float:
    """The wall time of a command that runs in `folder`, with its kernel cache there too."""
    command = [sys.executable, "-m", "hostpara", *arguments]
    environment = os.environ | {"HOSTPARA_CACHE_DIR": str(folder / "cache")}

    def run() -> None:
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)

    return timed(run, repeats)[0]
