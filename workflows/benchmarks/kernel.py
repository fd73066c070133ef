"""The dynamics kernel on one core with early exit off, against scalar loops and the CPU's peak."""

import re
from typing import Any

import numba
import numpy as np
from _loops import (
    STANDARD,
    STEPS,
    TRANSIENT,
    Floats,
    check_exponents,
    grid_points,
    log_loop,
    plain_loop,
    sample,
    timed,
)

from hostpara_kernels.arrays import rows
from hostpara_kernels.dynamics import loops
from hostpara_kernels.dynamics.compiled_map import compiled_map
from hostpara_kernels.dynamics.fates import fates
from hostpara_kernels.dynamics.options import DynamicsOptions
from hostpara_kernels.dynamics.orbits import Orbits, iterate, measure
from hostpara_kernels.models.host_parasitoid import host_parasitoid
from hostpara_kernels.points import Points
from hostpara_kernels.simd import LANES, fma, kernel, load, store

MODEL = host_parasitoid("hassell")
MAP = compiled_map(MODEL)
DEEP = STANDARD | {"c": (30, 100, 128), "mu": (0, 0, 1)}
POINTS = 8192
GENERATIONS = POINTS * (TRANSIENT + STEPS)


def table(points: Floats) -> Points:
    return Points.of(**dict(zip(STANDARD, points, strict=True)), K=1, k=1, H0=0.5, P0=0.1)


def iterate_only(points: Floats) -> None:
    orbits = Orbits.starting(MAP, table(points))
    # The first short segment shows which orbits go deep, as in `following`.
    segment = iterate(MAP, orbits, 96)
    segment = iterate(MAP, orbits, TRANSIENT - 96, segment)
    measure(MAP, orbits, STEPS, segment)


def compare(title: str, axes: Any, loop: Any) -> None:
    points = grid_points(axes)
    points = points.take(sample(points.shape[1], POINTS), axis=1)
    options = DynamicsOptions(TRANSIENT, STEPS, TRANSIENT + STEPS, STEPS, early_exit=False)
    runs = {
        "scalar loop": lambda: loop(points),
        "kernel": lambda: iterate_only(points),
        "kernel and classifier": lambda: fates(MODEL, options, table(points)),
    }
    # In turns, so that a spell of noise from other programs does not hit one side alone.
    rounds = [[timed(run, repeats=2) for run in runs.values()] for _ in range(4)]
    (_, exponents), _, (_, found) = rounds[0]
    depth = found.log10_low[1] if loop is plain_loop else 0.0
    check_exponents(title, exponents, found.exponents[0], depth)
    best = np.min([[seconds for seconds, _ in turn] for turn in rounds], axis=0)
    print(title)
    for name, seconds in zip(runs, best, strict=True):
        nanoseconds, ratio = 1e9 * seconds / GENERATIONS, best[0] / seconds
        print(f"  {name:<22}{nanoseconds:6.2f} ns a generation {ratio:5.1f} times as fast")


@kernel
def multiply_add(x: Any, repeats: int, out: Floats) -> None:
    value = load(x, 0)
    for _ in range(repeats):
        value = fma(value, 0.999, 0.001)
    store(out, 0, value)


def distance_from_peak() -> None:
    x, repeats = np.random.default_rng(0).random((3, LANES)), 10**7
    peak = 2 * x.size * repeats / timed(lambda: multiply_add(rows(x), repeats, x), 3)[0]

    orbits = Orbits.starting(MAP, table(grid_points(STANDARD | {"mu": (0.1, 0.3, 8)})[:, ::128]))
    seconds = timed(lambda: measure(MAP, orbits, STEPS), 4)[0]
    # A kernel from the disk cache has no source to inspect, so compile it again.
    fresh = numba.jit(**loops.measure.targetoptions)(loops.measure.py_func)
    fresh.compile(signature := loops.measure.signatures[0])
    blocks = [block.strip() for block in fresh.inspect_llvm(signature).split("\n\n")]
    repeating = [b for b in blocks if re.search(rf"label %{re.escape(b.split(':')[0])}(,|$)", b)]
    loop = max(repeating, key=len)
    operations = 2 * loop.count("fmuladd") + len(re.findall(r"= f(add|sub|mul|div) <", loop))
    rate = operations * POINTS * STEPS / seconds
    print(
        f"measured generations: {operations} additions, multiplications and divisions each, "
        f"{rate / 1e9:.1f} GFLOP/s, {rate / peak:.0%} of the multiply-add peak of {peak / 1e9:.1f}"
    )


if __name__ == "__main__":
    numba.set_num_threads(1)
    compare("standard sweep", STANDARD, plain_loop)
    compare("deep troughs, against log coordinates", DEEP, log_loop)
    distance_from_peak()
