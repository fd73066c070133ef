"""Reading a million cases, against `numpy.loadtxt` on the same numbers.

Run `python workflows/benchmarks/tables.py`. Times are processor seconds, the best of three.
"""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hostpara.spec.tables import read_table

ROWS, REPEATS = 10**6, 3
PARAMETERS = ["R", "c", "mu", "q"]


def seconds(work: Callable[[], Any]) -> float:
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def read(given: dict[str, Any]) -> list[np.ndarray]:
    table = read_table(given, Path(), PARAMETERS.__contains__)
    return [table.values(header) for header in table.headers]


def main() -> None:
    numbers = pd.DataFrame(np.random.default_rng(0).random((ROWS, 4)), columns=PARAMETERS)
    labelled = numbers.assign(species=[f"wasp {n}" for n in range(ROWS)])
    files: dict[str, tuple[pd.DataFrame, dict[str, str]]] = {
        "CSV": (numbers, {}),
        "CSV with labels": (labelled, {}),
        "CSV with labels and decimal commas": (labelled, {"sep": ";", "decimal": ","}),
    }
    with tempfile.TemporaryDirectory() as folder:
        sources: dict[str, dict[str, Any]] = {}
        for name, (frame, style) in files.items():
            sources[name] = {"file": Path(folder, name)}
            frame.to_csv(Path(folder, name), index=False, float_format="%.17g", **style)
        sources["DataFrame"] = {"rows": numbers}
        sources["DataFrame with labels"] = {"rows": labelled}
        sources["DataFrame of float32"] = {"rows": numbers.astype("float32")}
        peer = seconds(partial(np.loadtxt, Path(folder, "CSV"), delimiter=",", skiprows=1))
        print(f"{'numpy.loadtxt':36}{peer:6.2f} s")
        for name, given in sources.items():
            own = seconds(partial(read, given))
            print(f"{name:36}{own:6.2f} s {own / peer:6.2f} of loadtxt")


if __name__ == "__main__":
    main()
