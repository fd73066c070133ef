"""A few models for lattice tests, and a plain NumPy lattice to compare with."""

import numpy as np
from scipy.special import logsumexp

from hostpara import spec
from hostpara_kernels.lattice.lattices import lattices
from hostpara_kernels.lattice.options import LatticeOptions
from hostpara_kernels.models.host_parasitoid import host_parasitoid
from hostpara_kernels.models.typed import typed_map
from hostpara_kernels.points import Points

NICHOLSON_BAILEY = host_parasitoid("none", "poisson", "simultaneous")
HU_PRIM = host_parasitoid("none", "interference", "simultaneous")
RICKER = host_parasitoid("ricker", "poisson", "simultaneous")
BEVERTON_HOLT = host_parasitoid("beverton_holt")
HENON = typed_map({"x": "g*x + e - a*x^2 + h*y", "y": "b*x + j*y"})

DEFAULTS = {"K": 1, "k": 1, "mu": 0, "c": 1, "m": 0.5, "H0": 0.5, "P0": 0.1, "d_h": 0.3, "d_p": 0.3}
DEFAULTS |= {"a": 0, "b": 0, "e": 0, "g": 0, "h": 0, "j": 0, "x0": 0.1, "y0": 0.1}


def one_lattice(model, values, **options):
    """The results of a table of one point, without its axis."""
    return lattices(model, LatticeOptions(**options), Points.of(**DEFAULTS | values)).take(0)


def film(model, values, generations, **options):
    """Every census from the start on, with shape (generations + 1, states, rows, columns)."""
    frames = tuple(range(generations + 1))
    return one_lattice(
        model, values, transient=0, steps=generations, frames=frames, **options
    ).frames


def disperse(X, d, neighbours=8, boundary="periodic"):
    """Each cell sends its emigrants off, one direction at a time."""
    n = np.reshape(X.shape, (2, 1, 1))
    moves = [(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j]
    moves = [move for move in moves if neighbours == 8 or 0 in move]
    result, share = (1 - d) * X, d * X / neighbours
    here = np.indices(X.shape)
    for move in moves:
        there = here + np.reshape(move, (2, 1, 1))
        off = ((there < 0) | (there >= n)).any(axis=0) & (boundary != "periodic")
        arriving = np.where(off & (boundary == "absorbing"), 0, share)
        np.add.at(result, tuple(np.where(off, here, there % n)), arriving)
    return result


def ricker(H, P, R, c):
    return R * H * R**-H * np.exp(-c * P), -H * np.expm1(-c * P)


def hu_prim(H, P, R, m=0.5):
    return R * H * np.exp(-(P ** (1 - m))), -H * np.expm1(-(P ** (1 - m)))


def numpy_film(step, start, generations, d_h, d_p, **edges):
    frames = [start]
    for _ in range(generations):
        H, P = frames[-1]
        frames.append(step(disperse(H, d_h, **edges), disperse(P, d_p, **edges)))
    return np.array(frames)


def film_of_any(step, start, generations, fractions, order="disperse_first", **edges):
    def spread(states):
        return [disperse(x, d, **edges) for x, d in zip(states, fractions, strict=True)]

    frames = [start]
    for _ in range(generations):
        X = frames[-1]
        frames.append(step(*spread(X)) if order == "disperse_first" else spread(step(*X)))
    return np.array(frames)


def film_in_logs(step, start, generations, fractions, order="disperse_first", **edges):
    """The same in natural logarithms, with the dispersal of each state as one matrix."""
    shape = start[0].shape
    cells = np.eye(start[0].size).reshape(-1, *shape)
    with np.errstate(divide="ignore"):
        moves = [np.log([disperse(x, d, **edges).ravel() for x in cells]) for d in fractions]
        frames = [np.log(start).reshape(len(start), -1)]

    def spread(logs):
        return [logsumexp(x[:, None] + m, axis=0) for x, m in zip(logs, moves, strict=True)]

    for _ in range(generations):
        X = frames[-1]
        frames.append(step(*spread(X)) if order == "disperse_first" else spread(step(*X)))
    return np.reshape(frames, (generations + 1, -1, *shape))


def log_attacked(log_hazard):
    """log(1 − e^(−hazard)), for a hazard of any smallness."""
    return np.where(log_hazard < -40, log_hazard, np.log(-np.expm1(-np.exp(log_hazard.clip(-40)))))


def variables_of(model, parameters, environment=None, **options):
    """Those of a sweep of one point, without their prefix and without a store."""
    tables = {"lattice": options} | ({"environment": environment} if environment else {})
    sweep = spec.load({"model": model, "parameters": parameters, **tables})
    found = sweep.analyses["lattice"].evaluate(sweep.models[()], Points.of(**sweep.fixed))
    return {name.removeprefix("lattice_"): x[0] for name, x in found.items()}
