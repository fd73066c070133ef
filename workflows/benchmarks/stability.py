"""`[stability]` on a million points, against generations of a scalar Numba loop on the same points.

The loop is the one a skilled user would write for the largest Lyapunov exponent. Both run on one
core. The target is that `[stability]` costs no more than 200 of its generations.
"""

import math
import time
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from hostpara.analyses._base import Points
from hostpara.analyses.dispersal import Dispersal
from hostpara.analyses.stability import Stability
from hostpara.analyses.suppression import Suppression
from hostpara_kernels.models.base import Floats
from hostpara_kernels.models.host_parasitoid import host_parasitoid

GENERATIONS = 200
BLOCK = 2**17


@numba.njit(fastmath=True)
def iterate(R: Floats, c: Floats, mu: Floats, q: Floats, steps: int) -> Floats:
    """The last H and the largest exponent, under Hassell growth with a pupal parasitoid."""
    result = np.empty((2, R.size))
    for i in range(R.size):
        beta = R[i] ** (1 / q[i]) - 1
        H, P, u, v, total = 0.5, 0.1, 1.0, 0.0, 0.0
        for _ in range(steps):
            crowding = 1 + beta * H
            growth = R[i] * crowding ** -q[i]
            V, slope = growth * H, growth * (1 - q[i] * beta * H / crowding)
            attacked = -(1 - mu[i]) * math.expm1(-c[i] * P)
            lost = c[i] * V * (1 - mu[i] - attacked) * v
            u, v = slope * (1 - attacked) * u - lost, slope * attacked * u + lost
            H, P = V * (1 - attacked), V * attacked
            length = math.sqrt(u * u + v * v) + 1e-300
            u, v, total = u / length, v / length, total + math.log(length)
        result[0, i], result[1, i] = H, total / steps
    return result


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def main() -> None:
    axes = [np.linspace(*x) for x in [(1.5, 20, 128), (1.5, 8, 128), (0, 0.3, 8), (1, 8, 8)]]
    R, c, mu, q = (x.ravel() for x in np.meshgrid(*axes, indexing="ij"))
    ones, model = np.ones(R.size), host_parasitoid("hassell")
    rates = np.full((R.size, 1), 0.5)
    values = {"R": R, "c": c, "mu": mu, "q": q, "K": ones, "k": ones, "d_h": rates, "d_p": rates}

    def run(analysis: Any, size: int) -> dict[str, Floats]:
        """Every computation at every point, though a sweep would need some on fewer axes."""
        blocks = []
        for i in range(0, size, BLOCK):
            part = slice(i, min(i + BLOCK, size))
            points = Points(part.stop - i, {name: x[part] for name, x in values.items()})
            results = [each.run(points) for each in analysis.computations(model)]
            blocks.append({name: x for result in results for name, x in result.items()})
        return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}

    first = timed(lambda: [run(analysis, 64) for analysis in (Stability(), Suppression())])[0]
    print(f"first call of [stability] and [suppression], compiling or loading: {first:.1f} s")
    run(Dispersal(), 64)
    iterate(R[:1], c[:1], mu[:1], q[:1], 1)

    loop = timed(lambda: iterate(R, c, mu, q, GENERATIONS))[0] / R.size
    generation = loop / GENERATIONS
    print(f"scalar loop: {generation * 1e9:.1f} ns a generation, on {R.size:,} points")
    for analysis, size in [(Stability(), R.size), (Dispersal(), R.size), (Suppression(), 2**15)]:
        seconds = timed(lambda analysis=analysis, size=size: run(analysis, size))[0] / size
        name = type(analysis).__name__.lower()
        print(f"[{name}]: {seconds * 1e6:.2f} µs a point, {seconds / generation:.0f} generations")

    found = run(Stability(), R.size)
    calm = np.flatnonzero((found["spectral_radius"] < 0.9) & (found["n_equilibria"] == 1))[::200]
    early, late = (iterate(R[calm], c[calm], mu[calm], q[calm], n) for n in (5000, 10_000))
    H, exponent = early[0], 2 * late[1] - early[1]
    # A few starts reach another attractor that coexists with the equilibrium.
    arrived = np.isclose(H, found["H_star"][calm], rtol=1e-9)
    error = abs(exponent - np.log(found["spectral_radius"][calm]))[arrived].max()
    print(f"the loop ends at H_star on {arrived.mean():.1%} of {calm.size:,} stable points,")
    print(f"where its exponent is within {error:.1e} of the log of spectral_radius")
    if arrived.mean() < 0.95 or error > 0.01:
        raise SystemExit("the peers disagree")


if __name__ == "__main__":
    main()
