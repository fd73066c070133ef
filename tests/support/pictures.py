"""Made-up datasets, and what a figure shows."""

import json
from itertools import pairwise

import matplotlib
import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot
from matplotlib.collections import QuadMesh
from matplotlib.colors import to_hex

from hostpara_kernels.classes import Dynamics, Stability

matplotlib.use("agg")

MEANINGS = {"R": "host reproduction", "c": "attack rate", "mu": "fraction of hosts in a refuge"}


@pytest.fixture(autouse=True)
def figures_closed():
    yield
    pyplot.close("all")


def flagged(codes, classes):
    """The codes as a class variable, with the names of this enumeration."""
    names = " ".join(code.name.lower() for code in classes)
    flags = {"flag_values": [int(code) for code in classes], "flag_meanings": names}
    return codes.astype("int8").drop_attrs(deep=False).assign_attrs(flags)


def grid(**axes):
    """A dataset with these axes, and no variables yet."""
    coords = {n: (n, v, {"long_name": MEANINGS.get(n, n)}) for n, v in axes.items()}
    given = {name: np.asarray(values).tolist() for name, values in axes.items()}
    spec = {"model": {"growth": "ricker"}, "parameters": given | {"K": 3.5}}
    return xr.Dataset(coords=coords, attrs={"spec": json.dumps(spec), "parameters": '{"K": 3.5}'})


def regions(**more):
    """Hosts alone below c = 1/(1 − mu), an equilibrium up to c = R, and chaos beyond."""
    axes = {"R": np.linspace(2, 8, 13), "c": np.geomspace(0.51, 21, 30), "mu": [0, 0.2]} | more
    ds = grid(**axes)
    ds.c.attrs["scale"] = "log"
    R, c, mu = (x.drop_attrs(deep=False) for x in xr.broadcast(*(ds[name] for name in axes))[:3])
    alone, calm = c * (1 - mu) < 1, c < R
    kind = xr.where(calm, Dynamics.EQUILIBRIUM, Dynamics.CHAOTIC)
    local = xr.where(calm, Stability.STABLE, Stability.UNSTABLE_COMPLEX)
    radius = np.maximum(c / R, 1 / (c * (1 - mu))).where(~alone)
    return ds.assign(
        dynamics_class=flagged(kind.where(~alone, Dynamics.HOST_ONLY), Dynamics),
        stability=flagged(local.where(~alone, Stability.NO_EQUILIBRIUM), Stability),
        spectral_radius=radius,
        lyapunov=np.log(c / R).assign_attrs(long_name="exponent", units="1/generation"),
        H_star=(1 / (c * (1 - mu))).where(~alone),
    ).assign_coords(ds.coords)


AWKWARD = ["=1+1", "</script>", "$x$", "<b>", "_x", "\\", r"\$a$", "a, b", "a", "1:2", "007"]


def _with_results(ds):
    """An equilibrium up to c = R and chaos beyond, and no `H_star` below c = 1."""
    R, c = (x.drop_attrs(deep=False) for x in xr.broadcast(ds.R, ds.c))
    kind = xr.where(
        c < 1, Dynamics.HOST_ONLY, xr.where(c < R, Dynamics.EQUILIBRIUM, Dynamics.CHAOTIC)
    )
    H_star = (R / c).where(c >= 1).assign_attrs(long_name="host density at equilibrium")
    return ds.assign(dynamics_class=flagged(kind, Dynamics).variable, H_star=H_star.variable)


def _with_columns(ds, dim, columns, table):
    tables = json.loads(ds.spec)
    coords = {
        name: (dim, values, {"long_name": MEANINGS.get(name, name), "role": role})
        for name, (role, values) in columns.items()
    }
    return ds.assign_coords(coords).assign_attrs(spec=json.dumps(tables | table))


def cases(labels, **axes):
    """Cases named by the column `species`, or so many that have numbers, across these axes."""
    count = labels if isinstance(labels, int) else len(labels)
    random = np.random.default_rng(1)
    columns = {
        "R": ("parameter", random.uniform(2, 8, count).round(2)),
        "c": ("parameter", random.uniform(0.2, 8, count).round(2)),
        "timing": ("model", np.resize(np.array(["egg", "pupal"], object), count)),
        "source": ("note", np.resize(np.array(["field", "", "$lab$"], object), count)),
    }
    columns = {name: column for name, column in columns.items() if name not in axes}
    table, index = {}, np.arange(count)
    if labels != count:
        index = np.array(labels, np.dtypes.StringDType())
        table, columns = {"label": "species"}, {"species": ("label", index), **columns}
    table["rows"] = {name: values.tolist() for name, (_, values) in columns.items()}
    ds = grid(**axes).assign_coords(case=index)
    return _with_results(_with_columns(ds, "case", columns, {"cases": table}))


def samples(count, drawn=("R", "c", "mu"), **axes):
    """A sample of these parameters across these axes, with c on a log scale."""
    random = np.random.default_rng(2)
    columns = {name: ("parameter", random.uniform(2, 8, count)) for name in drawn}
    if "c" in drawn:
        columns["c"] = ("parameter", 10 ** random.uniform(-0.5, 1.5, count))
    ds = grid(**axes).assign_coords(sample=np.arange(count))
    given = json.loads(ds.spec)["parameters"] | {x: {"distribution": "uniform"} for x in drawn}
    ds = _with_columns(ds, "sample", columns, {"sample": {"n": count}, "parameters": given})
    if "c" in drawn:
        ds.c.attrs["scale"] = "log"
    return _with_results(ds)


def indices(**axes):
    """As `sensitivity` gives them for a sample."""
    ds = grid(**axes).assign_coords(parameter=np.array(["R", "c", "Th"], object))
    first = xr.DataArray([0.1, 0.5, np.nan], dims="parameter") + 0 * sum(ds[x] for x in axes)
    for name, values in {"first": first, "total": first + 0.2}.items():
        ds = ds.assign({name: values, f"{name}_low": values - 0.05, f"{name}_high": values + 0.1})
    return ds.assign_attrs(sensitivity_of="H_star")


def edges(ds):
    """As `refine` gives them along c, for a dataset with R: at 1, and at R if that is above 3."""
    R = ds.R.reset_coords(drop=True).drop_attrs()
    value = xr.concat([1 + 0 * R, R.where(R > 3)], "edge").transpose(..., "edge")
    codes = xr.DataArray([Dynamics.HOST_ONLY, Dynamics.EQUILIBRIUM, Dynamics.CHAOTIC], dims="edge")
    below, above = (flagged(value.notnull() * x, Dynamics) for x in (codes[:2], codes[1:]))
    found = {"edge_value": value.assign_attrs(long_name="c at the edge")}
    found |= {"edge_below": below, "edge_above": above}
    return ds.drop_vars([*ds.data_vars, "c"], errors="ignore").assign(found)


def mesh(ax):
    return next(item for item in ax.collections if isinstance(item, QuadMesh))


def cell_colours(ax):
    cells = mesh(ax)
    return np.apply_along_axis(to_hex, 2, cells.to_rgba(cells.get_array()))


def legend_of(owner):
    """Each entry's text and colour, for a figure or an Axes."""
    legend = owner.legends[0] if hasattr(owner, "legends") else owner.get_legend()
    return {
        text.get_text(): to_hex(x.get_color() if hasattr(x, "get_color") else x.get_facecolor())
        for text, x in zip(legend.get_texts(), legend.legend_handles, strict=True)
    }


def shown(text):
    """What Matplotlib draws for a Text, which it must not take for mathematics."""
    drawn, is_mathematics = text._preprocess_math(text.get_text())
    assert not is_mathematics
    return drawn


def rows_of(ax):
    """The labels along y, from the top down. No two may touch."""
    ax.figure.draw_without_rendering()
    texts = sorted(ax.get_yticklabels(), key=lambda text: -text.get_window_extent().y0)
    boxes = [text.get_window_extent() for text in texts]
    assert all(upper.y0 >= lower.y1 for upper, lower in pairwise(boxes))
    return [shown(text) for text in texts]


def plain(text):
    return " ".join(text.split())


def caption(ax):
    return plain(np.ravel(ax)[0].figure.get_supxlabel())


def assert_tidy(figure):
    """No text leaves the figure, and no legend or caption covers a panel or its labels."""
    figure.draw_without_rendering()
    page = figure.bbox.padded(1)
    outside = [item.get_window_extent() for item in (*figure.legends, *figure.texts)]
    outside = [box for box in outside if box.width and box.height]
    panels = [ax.get_tightbbox() for ax in figure.axes]
    assert panels, "the figure is empty"
    for box in (*outside, *panels):
        assert page.contains(*box.min) and page.contains(*box.max), "something is clipped"
    for n, box in enumerate(outside):
        others = (*outside[:n], *panels)
        assert not any(box.padded(-1).overlaps(other) for other in others), "something is covered"
