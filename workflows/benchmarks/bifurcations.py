"""`[bifurcations]` on one core, against `[dynamics]` and against a continuation in SciPy."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from _loops import Floats, timed
from scipy.optimize import brentq, root

import hostpara

LOW, HIGH = 0.5, 8.0
PLANE = {"R": {"start": 1.5, "stop": 20, "num": 100}, "mu": {"start": 0, "stop": 0.3, "num": 100}}
ATTACK = {"c": {"start": LOW, "stop": HIGH, "num": 100}}
SAMPLE = 40
# In logarithms. These give as many points on each branch as hostpara stores.
STEP, FLAT_STEP = 0.055, 0.25
# At this density a branch has reached the boundary.
RARE = 1e-9


cpu_time = partial(timed, clock=time.process_time)


def run(growth: str, parameters: dict[str, Any], **table: Any) -> Any:
    sweep = {"model": {"growth": growth}, "parameters": parameters} | table
    return hostpara.run(sweep, workers=1, progress=False)


class Linearised(NamedTuple):
    """The `jacobian` has a last column for log c. `invasion` is the growth of what is absent."""

    residual: Floats
    jacobian: Floats
    invasion: float = 0.0


def with_both(y: Floats, R: float, mu: float) -> Linearised:
    """Beverton–Holt hosts with a pupal parasitoid, in logarithms."""
    H, P, c = np.exp(y)
    z, crowding = c * P, (R - 1) * H
    attacked, slope = -(1 - mu) * np.expm1(-z), (1 - mu) * z * np.exp(-z)
    growth, S = R / (1 + crowding), -crowding / (1 + crowding)
    escape, attack = -slope / (1 - attacked), slope / attacked
    residual = np.log([growth * (1 - attacked), growth * H * attacked / P])
    return Linearised(residual, np.array([[S, escape, escape], [1 + S, attack - 1, attack]]))


def hosts_alone(y: Floats, R: float, mu: float) -> Linearised:
    H, c = np.exp(y)
    growth = R / (1 + (R - 1) * H)
    return Linearised(np.log([growth]), np.array([[growth / R - 1, 0]]), c * (1 - mu) * growth * H)


def neither(y: Floats, R: float, mu: float) -> Linearised:
    """Here the first unknown is H itself."""
    return Linearised(y[:1] * (R - 1), np.array([[R - 1, 0]]))


def followed(equations: Callable[[Floats], Linearised], y: Floats, tangent: Floats) -> list[float]:
    """Pseudo-arclength continuation from a given start. Returns where stability changes."""

    def corrected(guess: Floats, normal: Floats) -> Floats:
        def bordered(y: Floats) -> tuple[Floats, Floats]:
            residual, jacobian, _ = equations(y)
            return np.append(residual, normal @ (y - guess)), np.vstack([jacobian, normal])

        return root(bordered, guess, jac=True, tol=1e-10).x

    def margin(y: Floats) -> float:
        _, jacobian, invasion = equations(y)
        return 1 - max(abs(np.linalg.eigvals(jacobian[:, :-1]) + 1).max(), invasion)

    before, events = margin(y), []
    while y[-1] < np.log(HIGH):
        # Beside the boundary the branch is straight, and long steps will do.
        length = STEP * max(1, y[1] ** 2 / 4) if y.size == 3 else FLAT_STEP

        def at(
            share: float, y: Floats = y, tangent: Floats = tangent, length: float = length
        ) -> Floats:
            return corrected(y + share * length * tangent, tangent)

        y = at(1)
        tangent = np.linalg.solve(np.vstack([equations(y).jacobian, tangent]), np.eye(y.size)[-1])
        tangent /= np.linalg.norm(tangent)
        if before * (before := margin(y)) < 0:
            events.append(np.exp(at(brentq(lambda x: margin(at(x)), 0, 1, xtol=1e-10))[-1]))
    return [c for c in events if c < HIGH]


def with_scipy(R: float, mu: float) -> list[float]:
    flat, rising = np.array([0, np.log(LOW)]), np.array([0.0, 1])
    branches = [
        (neither, flat, rising),
        (hosts_alone, flat, rising),
        (with_both, np.log([1, RARE, 1 / (1 - mu)]), np.array([0.0, 1, 0])),
    ]
    return [c for f, *start in branches for c in followed(partial(f, R=R, mu=mu), *start)]


def main() -> None:
    table = {"along": "c", "range": [LOW, HIGH]}
    for growth in ("ricker", "beverton_holt"):
        run(growth, {"R": [2, 20], "c": [1, 5, 8]}, bifurcations=table, dynamics={})
        ours, ds = cpu_time(partial(run, growth, PLANE, bifurcations=table))
        grid, _ = cpu_time(partial(run, growth, PLANE | ATTACK, dynamics={}))
        print(
            f"{growth}: [bifurcations] at 10,000 points {ours:.1f} s, [dynamics] at a million "
            f"{grid:.1f} s, a share of {ours / grid:.2f}"
        )

    ds, chosen = ds.load(), np.random.default_rng(0).integers(100, size=(SAMPLE, 2))
    points = [ds.isel(R=i, mu=j) for i, j in chosen]
    values = [(float(x.R), float(x.mu)) for x in points]
    theirs, found = cpu_time(lambda: [with_scipy(*x) for x in values])
    for point, events in zip(points, found, strict=True):
        at = point.bifurcation_at.dropna("event")
        np.testing.assert_allclose(at, events, rtol=1e-8)
    branches = ds.branch_number.max("branch_point") + 1
    theirs, ours = theirs / SAMPLE / float(branches.mean()), ours / int(branches.sum())
    print(f"a branch: {ours * 1e6:.0f} µs, SciPy {theirs * 1e3:.1f} ms, ratio {theirs / ours:.0f}")


if __name__ == "__main__":
    main()
