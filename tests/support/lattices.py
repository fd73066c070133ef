"""A few models for lattice tests, and a plain NumPy lattice to compare with."""

import numpy as np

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
    """Every census from the start on, with shape (generations + 1, 2, size, size)."""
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
