"""The standard sweep's largest exponent in JAX, pynamicalsys and NumPy, each on all cores."""

import functools
import os
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from typing import Any

import numba
import numpy as np
from _loops import GROUP, STEPS, TRANSIENT, Floats

CORES = numba.get_num_threads()
Peer = Callable[[Floats], Floats]


def _step(xp: Any, H: Any, P: Any, R: Any, c: Any, mu: Any, q: Any, a: Any) -> tuple[Any, ...]:
    """The next state, and the derivatives of V by H and of V·f by P."""
    w = 1 + a * H
    g, missed = R * xp.exp(-q * xp.log(w)), (1 - mu) * xp.exp(-c * P)
    V, f = g * H, mu + missed
    return V * f, V * (1 - f), f, g * (1 - q * a * H / w), -c * missed * V


def _in_batches(pool: Any, work: Peer, batch: int) -> Peer:
    def run(points: Floats) -> Floats:
        parts = np.split(points, range(batch, points.shape[1], batch), axis=1)
        return np.concatenate(list(pool.map(work, parts)))

    return run


def jax_peer() -> Peer:
    # Batches that fit the cache, one a thread, beat XLA's own threading over one large array.
    os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false"
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_cpu_enable_async_dispatch", False)

    def exponent(R: Any, c: Any, mu: Any, q: Any) -> Any:
        p = R, c, mu, q, R ** (1 / q) - 1

        def generation(_: int, state: Any) -> Any:
            H, P, u, v = state
            H, P, f, dV, dE = _step(jnp, H, P, *p)
            return H, P, dV * f * u + dE * v, dV * (1 - f) * u - dE * v

        def group(_: int, carry: Any) -> Any:
            H, P, u, v = jax.lax.fori_loop(0, GROUP, generation, carry[0])
            length = jnp.sqrt(u * u + v * v)
            return (H, P, u / length, v / length), carry[1] + jnp.log(length)

        state = jax.lax.fori_loop(0, TRANSIENT, lambda _, x: _step(jnp, *x, *p)[:2], (0.5, 0.1))
        return jax.lax.fori_loop(0, STEPS // GROUP, group, ((*state, 0.6, 0.8), 0.0))[1] / STEPS

    compiled = jax.jit(jax.vmap(exponent))
    return _in_batches(ThreadPoolExecutor(CORES), lambda part: np.asarray(compiled(*part)), 1024)


def _numpy(points: Floats) -> Floats:
    p = *points, points[0] ** (1 / points[3]) - 1
    H, P, u, v, total = 0.5, 0.1, 0.6, 0.8, 0.0
    for _ in range(TRANSIENT):
        w = np.exp(-p[3] * np.log(1 + p[4] * H)) * p[0] * H
        H = w * (p[2] + (1 - p[2]) * np.exp(-p[1] * P))
        P = w - H
    for t in range(1, STEPS + 1):
        H, P, f, dV, dE = _step(np, H, P, *p)
        dV = dV * u
        u = dV * f + dE * v
        v = dV - u
        if t % GROUP == 0:
            length = np.sqrt(u * u + v * v)
            u, v, total = u / length, v / length, total + np.log(length)
    return np.asarray(total) / STEPS


def numpy_peer() -> Peer:
    return _in_batches(ProcessPoolExecutor(CORES, get_context("spawn")), _numpy, 4096)


@functools.cache
def _system() -> Any:
    from pynamicalsys import DiscreteDynamicalSystem

    @numba.njit(fastmath=True)
    def mapping(x: Floats, p: Floats) -> Floats:
        V = p[0] * x[0] * (1 + p[4] * x[0]) ** -p[3]
        f = p[2] + (1 - p[2]) * np.exp(-p[1] * x[1])
        return np.array([V * f, V * (1 - f)])

    @numba.njit(fastmath=True)
    def jacobian(x: Floats, p: Floats, *_: Any) -> Floats:
        w = 1 + p[4] * x[0]
        g, missed = p[0] * w ** -p[3], (1 - p[2]) * np.exp(-p[1] * x[1])
        dV, dE, f = g * (1 - p[3] * p[4] * x[0] / w), -p[1] * missed * g * x[0], p[2] + missed
        J = np.empty((2, 2))
        J[0, 0], J[0, 1], J[1, 0], J[1, 1] = dV * f, dE, dV * (1 - f), -dE
        return J

    return DiscreteDynamicalSystem(
        mapping=mapping, jacobian=jacobian, system_dimension=2, number_of_parameters=5
    )


def _pynamicalsys(points: Floats) -> Floats:
    rows = np.vstack([points, points[0] ** (1 / points[3]) - 1]).T.copy()
    options = {"method": "ER", "transient_time": TRANSIENT}
    total = TRANSIENT + STEPS
    return np.array([max(_system().lyapunov([0.5, 0.1], total, p, **options)) for p in rows])


def pynamicalsys_peer() -> Peer:
    # Its kernels hold the GIL, so it needs processes.
    return _in_batches(ProcessPoolExecutor(CORES, get_context("spawn")), _pynamicalsys, 128)
