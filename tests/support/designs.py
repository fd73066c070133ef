"""Made-up datasets of samples, and functions whose Sobol indices are known."""

import json

import numpy as np
import xarray as xr
from scipy.stats import qmc


def design(n, names, seed=0, sobol=False):
    """Rows of A, then A with each parameter from B, then B, all uniform from 0 to 1."""
    d = len(names)
    rng = np.random.default_rng(seed)
    draws = qmc.Sobol(2 * d, rng=rng).random(n) if sobol else rng.random((n, 2 * d))
    from_b = np.vstack([np.zeros(d), np.eye(d), np.ones(d)]).astype(bool)
    points = np.where(from_b, draws[:, None, d:], draws[:, None, :d]).reshape(-1, d)
    coords = {name: ("sample", points[:, k], {"role": "parameter"}) for k, name in enumerate(names)}
    spec = {
        "model": {"growth": "ricker"},
        "parameters": {name: {"distribution": "uniform", "low": 0, "high": 1} for name in names},
        "sample": {"n": n, "method": "random", "seed": seed, "sensitivity": True},
    }
    coords["sample"] = np.arange(len(points))
    return xr.Dataset(coords=coords, attrs={"spec": json.dumps(spec)})


def with_spec(ds, **tables):
    """With these entries added to the tables of its sweep."""
    spec = json.loads(ds.attrs.get("spec", "{}"))
    spec |= {name: spec.get(name, {}) | entries for name, entries in tables.items()}
    return ds.assign_attrs(spec=json.dumps(spec))


def ishigami(u1, u2, u3):
    x1, x2, x3 = (np.pi * (2 * u - 1) for u in (u1, u2, u3))
    return np.sin(x1) + 7 * np.sin(x2) ** 2 + 0.1 * x3**4 * np.sin(x1)


# By integration, with a = 7 and b = 0.1: V₁ = (1 + bπ⁴/5)²/2, V₂ = a²/8 and V₁₃ = 8b²π⁸/225.
_V1, _V2, _V13 = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.08 * np.pi**8 / 225
ISHIGAMI = {
    "first": np.array([_V1, _V2, 0]) / (_V1 + _V2 + _V13),
    "total": np.array([_V1 + _V13, _V2, _V13]) / (_V1 + _V2 + _V13),
}


def of_product(means, squares):
    """The indices of a product of independent factors, from their first two moments."""
    means, squares = np.asarray(means, float), np.asarray(squares, float)
    variance, own = squares.prod() - (means**2).prod(), squares - means**2
    return {
        "first": own * (means**2).prod() / means**2 / variance,
        "total": own * squares.prod() / squares / variance,
    }


def covers(indices, truth):
    """Whether each interval holds the truth: the first-order ones, and then the total ones."""
    return np.concatenate(
        [(indices[f"{x}_low"] <= truth[x]) & (truth[x] <= indices[f"{x}_high"]) for x in truth],
        axis=-1,
    )
