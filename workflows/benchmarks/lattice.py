"""The lattice kernel against NumPy with `roll`, on one core.

hostpara is timed through its analysis, so with all its measurements; NumPy only steps. The two
must agree on the first twenty generations.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from hostpara import spec
from hostpara.analyses._contract import Results
from hostpara_kernels.arrays import Floats
from hostpara_kernels.points import Points

REPEATS = 20
TRANSIENT = STEPS = 500
# About as long as one run of the kernel: the best of several short runs would be luckier.
NUMPY_GENERATIONS = 200
D_H, D_P = 0.2, 0.89
# Each model's keys, its parameters, and the hazard of a host.
CASES: dict[str, tuple[dict[str, str], dict[str, float], Callable[[Floats], Floats]]] = {
    "Nicholson–Bailey": ({"escape": "poisson"}, {"R": 2, "H0": 1.4, "P0": 0.7}, lambda P: P),
    "Hu & Prim": ({"escape": "interference"}, {"R": 6.1, "m": 0.5, "H0": 4, "P0": 3}, np.sqrt),
}


def lattice(case: str, **options: Any) -> Callable[[], Results]:
    keys, parameters, _ = CASES[case]
    sweep = spec.load(
        {
            "model": {"growth": "none", "timing": "simultaneous", **keys},
            "parameters": {"c": 1, "d_h": D_H, "d_p": D_P, **parameters},
            "lattice": {"transient": TRANSIENT, "steps": STEPS, "lyapunov": False, **options},
        }
    )
    (computation,) = sweep.analyses["lattice"].computations(sweep.models[()])
    values = {name: np.array([sweep.fixed[name]]) for name in computation.parameters}
    return partial(computation.run, Points(1, values))


def eight_rolls(X: Floats) -> Floats:
    shifts = [(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j]
    return np.asarray(sum(np.roll(X, shift, (0, 1)) for shift in shifts))


def four_rolls(X: Floats) -> Floats:
    beside = np.roll(X, 1, 1) + np.roll(X, -1, 1)
    three = beside + X
    return beside + np.roll(three, 1, 0) + np.roll(three, -1, 0)


def with_numpy(
    case: str, H: Floats, P: Floats, generations: int, around: Callable[[Floats], Floats]
) -> tuple[Floats, Floats]:
    _, parameters, hazard = CASES[case]
    for _ in range(generations):
        H, P = (1 - D_H) * H + D_H / 8 * around(H), (1 - D_P) * P + D_P / 8 * around(P)
        z = -hazard(P)
        H, P = parameters["R"] * H * np.exp(z), -H * np.expm1(z)
    return H, P


def compare(case: str) -> None:
    frames = lattice(case, size=100, snapshots=[0, 20, TRANSIENT])()
    first, twentieth, later = zip(frames["lattice_H"][0], frames["lattice_P"][0], strict=True)
    # Each run, and its cells × generations.
    runs: dict[str, tuple[Callable[[], Any], int]] = {}
    for name, around in (("NumPy, eight rolls", eight_rolls), ("NumPy, four rolls", four_rolls)):
        np.testing.assert_allclose(with_numpy(case, *first, 20, around), twentieth, rtol=1e-10)
        stepping = partial(with_numpy, case, *later, NUMPY_GENERATIONS, around)
        runs[name] = stepping, 100**2 * NUMPY_GENERATIONS
    generations = TRANSIENT + STEPS
    runs["100²"] = lattice(case, size=100), 100**2 * generations
    runs["100², with the exponent"] = lattice(case, size=100, lyapunov=True), 100**2 * generations
    runs["320²"] = lattice(case, size=320), 320**2 * generations

    best = dict.fromkeys(runs, np.inf)
    for _ in range(REPEATS):
        for name, (run, work) in runs.items():
            start = time.process_time()
            result = run()
            best[name] = min(best[name], (time.process_time() - start) / work)
            if isinstance(result, dict):
                assert result["lattice_persistence"] == generations, "the lattice ended early"
    print(f"{case:<28}{'ns per cell and generation':>28}{'times the time at 100²':>26}")
    for name, seconds in best.items():
        print(f"  {name:<26}{seconds * 1e9:>28.2f}{seconds / best['100²']:>26.2f}")


if __name__ == "__main__":
    for case in CASES:
        compare(case)
