"""Paths of whole individuals against NumPy's vectorised samplers, on one core.

Both draw the same counts of a Beverton–Holt model with a refuge, and sum moments on the way. NumPy
is spared the watch for extinction, and runs at the array length that suits it best.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from hostpara_kernels.models.chance import Chance
from hostpara_kernels.models.host_parasitoid import host_parasitoid
from hostpara_kernels.noise.ensemble import ensemble
from hostpara_kernels.noise.options import EnsembleOptions
from hostpara_kernels.points import Points

R, C, MU, H0, P0 = 2.0, 4.0, 0.2, 0.4, 0.15
PATHS, GENERATIONS = 16384, 200
# Each timing, with the individuals in a unit of density. The first has some 30 parasitoids.
CASES = [("pupal", 150), ("pupal", 1e4), ("pupal", 1e9), ("simultaneous", 1e4)]
LEAST_RATIO = 3


def with_hostpara(timing: str, individuals: float) -> tuple[float, float]:
    """The mean density of parasitoids on the paths that keep them, and its standard error."""
    chance = Chance(demographic=True, usual_noise=False)
    options = EnsembleOptions(PATHS, 0, GENERATIONS, keep_times=3, chance=chance)
    point = Points.of(R=R, c=C, K=1, k=1, mu=MU, H0=H0, P0=P0, individuals=individuals)
    mean = ensemble(host_parasitoid("beverton_holt", timing=timing), options, point).summary.mean
    return mean.value[1, 0], mean.error[1, 0]


def with_numpy(timing: str, individuals: float, length: int) -> float:
    rng, means = np.random.default_rng(0), []
    for _ in range(PATHS // length):
        H, P = (np.full(length, int(x * individuals + 0.5)) for x in (H0, P0))
        sums = np.zeros((5, length))
        for _ in range(GENERATIONS):
            h, p = H / individuals, P / individuals
            for total, term in zip(sums, (h, p, h * h, p * p, h * p), strict=True):
                total += term
            offspring, attacked = R / (1 + (R - 1) * h), -(1 - MU) * np.expm1(-C * p)
            if timing == "pupal":
                exposed = offspring * H
                H, P = rng.poisson(exposed * (1 - attacked)), rng.poisson(exposed * attacked)
            else:
                P = rng.binomial(H, attacked)
                H = rng.poisson(offspring * (H - P))
        means.append(sums[1, (H > 0) & (P > 0)] / GENERATIONS)
    return float(np.concatenate(means).mean())


def timed(function: Callable[[], Any]) -> tuple[float, Any]:
    """The CPU nanoseconds for a generation of a path, and the result."""
    began = time.process_time()
    result = function()
    return 1e9 * (time.process_time() - began) / (PATHS * GENERATIONS), result


def main() -> None:
    ratios = []
    for case in CASES:
        own, peers = [], []
        for length in 2 * (1024, 4096, 16384):  # in turns, so that both meet the same load
            own.append(timed(partial(with_hostpara, *case)))
            peers.append(timed(partial(with_numpy, *case, length)))
        (ours, (mean, error)), (theirs, _) = min(own), min(peers)
        if any(abs(peer - mean) > 4 * np.sqrt(2) * error for _, peer in peers):
            raise SystemExit(f"{case}: the two differ by more than four standard errors")
        ratios.append(theirs / ours)
        print(
            f"{case[0]:13}{case[1]:7.2g} individuals: {ours:5.1f} ns a generation, and the best "
            f"NumPy {theirs:5.1f}: {ratios[-1]:.1f} times as fast"
        )
    if min(ratios) < LEAST_RATIO:
        raise SystemExit(f"hostpara should be at least {LEAST_RATIO} times as fast")


if __name__ == "__main__":
    main()
