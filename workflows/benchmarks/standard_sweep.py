"""A whole `hostpara run` of the standard sweep, against the compute time of each peer.

The peers' cost is the same at every point, so they run on a random sample and are scaled up.
Their compilation is left out; hostpara's start-up and store are not.
"""

import tempfile
from pathlib import Path

import _peers
import xarray as xr
from _commands import hostpara
from _loops import (
    STANDARD,
    STEPS,
    TRANSIENT,
    check_exponents,
    grid_points,
    plain_loop,
    sample,
    timed,
)

PEERS = {
    "Numba loop": (lambda: plain_loop, 2**16),
    "JAX": (_peers.jax_peer, 2**15),
    "NumPy": (_peers.numpy_peer, 2**15),
    "pynamicalsys": (_peers.pynamicalsys_peer, 2**12),
}


def sweep_file() -> str:
    axes = [f"{x} = {{ start = {a}, stop = {b}, num = {n} }}" for x, (a, b, n) in STANDARD.items()]
    options = ["[dynamics]", f"transient = {TRANSIENT}", f"steps = {STEPS}"]
    return "\n".join(["[model]", 'growth = "hassell"', "[parameters]", *axes, *options])


def main() -> None:
    points = grid_points(STANDARD)
    size = points.shape[1]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "sweep.toml").write_text(sweep_file())
        # The first of the runs fills the cache.
        ours = hostpara(folder, "run", "sweep.toml", "-o", "out.zarr", "--overwrite", repeats=4)
        ds = xr.open_zarr(folder / "out.zarr")
        exponents, depth = ds.lyapunov.values.ravel(), ds.log10_min_P.values.ravel()
    print(f"{size:,} points on {_peers.CORES} cores")
    print(
        f"{'':<14}{'sample':>10}{'seconds':>9}{'ratio':>7}\n{'hostpara':<14}{size:>10,}{ours:>9.2f}"
    )
    for name, (make, count) in PEERS.items():
        peer, chosen = make(), sample(size, count)
        some = points.take(chosen, axis=1)
        seconds, theirs = timed(lambda peer=peer, some=some: peer(some), repeats=2)
        check_exponents(name, theirs, exponents[chosen], depth[chosen])
        seconds *= size / count
        print(f"{name:<14}{count:>10,}{seconds:>9.1f}{seconds / ours:>7.1f}")


if __name__ == "__main__":
    main()
