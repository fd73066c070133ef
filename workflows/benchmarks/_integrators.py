"""Adaptive integration as a skilled user would write it: a scalar Numba loop, and diffrax.

Both carry one tangent, and leave it out of the transient.
"""

import math
import os
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from _equations import Flow, Values, within_season
from _loops import Floats
from numba.np.unsafe.ndarray import to_fixed_tuple
from scipy.integrate import DOP853

inlined = numba.njit(fastmath=True, error_model="numpy", forceinline=True)
compiled = numba.njit(fastmath=True, error_model="numpy")
# The points on which a peer is timed. diffrax takes them at once, and they fit the cache.
BATCH = 256
# A tangent is rescaled after each such span of time, in which it cannot overflow.
BETWEEN_RESCALINGS = 50
# The error of a tangent counts this little, which is enough for an exponent. If it did not count at
# all, the steps at an equilibrium would grow until the exponent was 0.
TANGENT_WEIGHT = 1e-4


class Peer(NamedTuple):
    """Each takes a row for each point, and a tolerance. `states` are those at the horizon.

    `exponents` is compiled already, and takes a `BATCH` of points.
    """

    states: Callable[[Floats, float], Floats]
    exponents: Callable[[Floats, float], Floats]


def _step(rates: Callable, size: int, states: int) -> Callable:
    """A step of DOP853, written out as in Hairer's Fortran, so that it needs no arrays."""

    def weighted(weights: Floats, i: int) -> str:
        return " + ".join(f"{w!r}*k{j}[{i}]" for j, w in enumerate(weights.tolist()) if w)

    def moved(weights: Floats) -> str:
        return "".join(f"y[{i}] + h*({weighted(weights, i)}), " for i in range(size))

    def squares(weights: Floats) -> str:
        return " + ".join(f"(({weighted(weights, i)})*w{i})**2" for i in range(size))

    counts = [1.0] * states + [TANGENT_WEIGHT] * (size - states)
    lines = [
        "def step(y, h, p, least):",
        "k0 = rates(y, p)",
        *(f"k{j} = rates(({moved(DOP853.A[j])}), p)" for j in range(1, DOP853.n_stages)),
        f"end = {moved(DOP853.B)}",
        *(f"w{i} = {counts[i]}/(least + max(abs(y[{i}]), abs(end[{i}])))" for i in range(size)),
        f"fifth, third = {squares(DOP853.E5)}, {squares(DOP853.E3)}",
        "return end, h*fifth/math.sqrt(fifth + 0.01*third + 1e-300)",
    ]
    scope = {"rates": rates, "math": math}
    exec("\n    ".join(lines), scope)
    return inlined(scope["step"])


def _integrator(rates: Callable, size: int, states: int, least: float) -> Callable:
    step = _step(rates, size, states)

    @inlined
    def integrate(y: Values, p: Values, left: float, h: float, tolerance: float) -> Values:
        """The state when no time is left, and a step with which to go on."""
        while left > 0:
            length = min(h, left)
            end, error = step(y, length, p, least)
            if error <= tolerance:
                y, left = end, left - length
            if left > 0:
                eighth_root = math.sqrt(math.sqrt(math.sqrt(tolerance / (error + 1e-300))))
                h = length * min(max(0.9 * eighth_root, 0.2), 6.0)
        return y, h

    return integrate


def scalar_flow(flow: Flow) -> Peer:
    rates, pushed, start = inlined(flow.rates), inlined(flow.pushed), tuple(flow.start.values())
    n, transient, steps, horizon = len(start), flow.transient, flow.steps, flow.horizon

    @inlined
    def with_tangent(y: Values, p: Values) -> Values:
        x, u = y[:n], y[n:]
        return rates(x, p) + pushed(x, u, p)

    alone = _integrator(rates, n, n, flow.least_size)
    together = _integrator(with_tangent, 2 * n, n, flow.least_size)

    @compiled
    def states(points: Floats, tolerance: float) -> Floats:
        result = np.empty((len(points), n))
        for i, (a, b) in enumerate(points):
            result[i] = alone(start, (a, b), float(horizon), 0.01, tolerance)[0]
        return result

    @compiled
    def exponents(points: Floats, tolerance: float) -> Floats:
        result = np.zeros(len(points))
        for i, (a, b) in enumerate(points):
            x, h = alone(start, (a, b), float(transient), 0.01, tolerance)
            tangent = np.full(n, 1 / math.sqrt(n))
            for _ in range(steps // BETWEEN_RESCALINGS):
                y = x + to_fixed_tuple(tangent, n)
                y, h = together(y, (a, b), float(BETWEEN_RESCALINGS), h, tolerance)
                x, u = y[:n], y[n:]
                tangent[:] = u
                length = math.sqrt((tangent * tangent).sum())
                tangent /= length
                result[i] += math.log(length) / steps
        return result

    exponents.compile("(float64[:, ::1], float64)")
    return Peer(states, exponents)


def scalar_season() -> Callable[[Floats, Values, int, float], Floats]:
    """The hosts and parasitoids after so many generations."""
    integrate = _integrator(inlined(within_season), 2, 2, least=0.0)

    @compiled
    def generations(points: Floats, start: Values, count: int, tolerance: float) -> Floats:
        result = np.empty((len(points), 2))
        for i, (R, c) in enumerate(points):
            H, P = start
            for _ in range(count):
                p = c, (R - 1) / R, P
                # A fifth of the time in which the larvae change is about the step that passes.
                first = 0.2 / (c * P + (R - 1) * H)
                (H, P), _ = integrate((R * H, 0.0), p, 1.0, first, tolerance)
            result[i] = H, P
        return result

    return generations


def diffrax_flow(flow: Flow) -> Peer:
    os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false"
    import diffrax
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    n, start = len(flow.start), jnp.array(list(flow.start.values()))

    counts = np.repeat([1.0, TANGENT_WEIGHT], n)

    def rates(t: Any, x: Any, p: Any) -> Any:
        return jnp.stack(flow.rates(x, p))

    def with_tangent(t: Any, y: Any, p: Any) -> Any:
        return jnp.stack(flow.rates(y[:n], p) + flow.pushed(y[:n], y[n:], p))

    def solve(field: Callable, y: Any, p: Any, span: float, tolerance: Any) -> Any:
        control = diffrax.PIDController(
            rtol=tolerance,
            atol=tolerance * flow.least_size,
            norm=lambda error: jnp.sqrt(((error * counts[: len(y)]) ** 2).sum() / n),
        )
        problem = diffrax.ODETerm(field), diffrax.Dopri8(), 0.0, span, 0.01, y, p
        options = {"max_steps": None, "adjoint": diffrax.ForwardMode(), "throw": False}
        return diffrax.diffeqsolve(*problem, stepsize_controller=control, **options).ys[0]

    def exponent(p: Any, tolerance: Any) -> Any:
        def stretch(y: Any, _: None) -> Any:
            y = solve(with_tangent, y, p, BETWEEN_RESCALINGS, tolerance)
            length = jnp.linalg.norm(y[n:])
            return y.at[n:].divide(length), jnp.log(length)

        y = jnp.append(solve(rates, start, p, flow.transient, tolerance), jnp.full(n, n**-0.5))
        growth = jax.lax.scan(stretch, y, length=flow.steps // BETWEEN_RESCALINGS)[1]
        return growth.sum() / flow.steps

    def state(p: Any, tolerance: Any) -> Any:
        return solve(rates, start, p, flow.horizon, tolerance)

    states, exponents = (jax.jit(jax.vmap(f, in_axes=(0, None))) for f in (state, exponent))
    ready = exponents.lower(np.empty((BATCH, len(flow.axes))), np.float64(0)).compile()
    return Peer(states, lambda points, tolerance: np.asarray(ready(points, tolerance)))
