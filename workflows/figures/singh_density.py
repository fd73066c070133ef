"""Singh, "Linking parasitoid-driven host density suppression with density-dependence in host
growth"."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from sheet import BLACK, BLUE, GREEN, ORANGE, Sheet

_PAPER = "Singh on density dependence"


def plane(ds: xr.Dataset, level: str) -> xr.Dataset:
    """Whether the equilibrium that the sweep put at each place of the plane is stable.

    A Ricker host can have a second equilibrium. `[stability]` prefers a stable one, so where it
    describes another than the one intended, that one is unstable.
    """
    stable = ds.hostpara.is_class("stable") & (abs(ds.S_H - ds.strength) < 1e-6)
    flags = {"flag_values": [1, 2], "flag_meanings": "stable unstable"}
    ds = ds.assign(region=xr.where(stable, 1, 2).assign_attrs(flags))
    return ds.assign_coords(
        strength=ds.strength.assign_attrs(long_name="strength of density dependence"),
        level=ds.level.assign_attrs(long_name=level),
    )


def _plane(sheet: Sheet, letter: str, ds: xr.Dataset, title: str, level: str = "cP*") -> None:
    ax = sheet.plot(letter, plane(ds, level), "region", title)
    ax.set(xlabel="density dependence, $S_H(H^*)$", ylabel=f"parasitoid level, {level}")


def figure_2() -> Figure:
    title = f"{_PAPER}, figure 2: paths through the stable region"
    sheet = Sheet(title, "ABC;ADE;AFG", (13, 6), width_ratios=[2, 1, 1])
    _plane(sheet, "A", sheet.results("density_plane_refuge").sel(mu=0), "")
    sheet["A"].set_ylim(0, 2.5)
    paths = sheet.results("density_paths")
    cases = (
        ("beverton_holt", 4, BLACK, "FDB", (0.8, 2, 4)),
        ("ricker", 9.5, GREEN, "GEC", (0.8, 1.3, 1.8)),
    )
    for growth, R, colour, letters, rates in cases:
        ds = paths.sel(growth=growth, R=R)
        (line,) = sheet["A"].plot(ds.S_H, ds.c * ds.P_star, color=colour, lw=2)
        sheet.add_to_legend(f"{growth}, R = {R}", line)
        for letter, c in zip(letters, rates, strict=True):
            point = ds.sel(c=c, method="nearest")
            if point.hostpara.is_class("no_equilibrium"):  # the host alone, at K
                place = 1 / R - 1 if growth == "beverton_holt" else -np.log(R), 0
            else:
                place = float(point.S_H), c * float(point.P_star)
            sheet["A"].plot(*place, "o", color=colour, mec="white", ms=8, clip_on=False, zorder=5)
            sheet["A"].annotate(f"c = {c}", place, (-6, 5), textcoords="offset points", ha="right")
            ax = sheet.plot(letter, point, ["orbit_H", "orbit_P"], f"{growth}, c = {c}")
            ax.set(yscale="linear", xlabel="generation" * (letter in "FG"))
    return sheet.finish("Each path is that of the equilibrium as c grows.")


def figure_3() -> Figure:
    sheet = Sheet(f"{_PAPER}, figure 3: the limit of host suppression", "A", (8, 4.6))
    ds, ax = sheet.results("density_limits"), sheet["A"]
    limit = ds.suppression_limit
    for q, dashes in zip(ds.q.values[::-1], (":", "--", "-"), strict=True):
        curve = limit.sel(growth="hill", q=q)
        sheet.add_to_legend(f"hill, q = {q:g}", *ax.plot(ds.R, curve, dashes, color=GREEN))
    for growth, colour in (("ricker", ORANGE), ("beverton_holt", BLUE)):
        curve = limit.sel(growth=growth).isel(q=0)
        sheet.add_to_legend(growth, *ax.plot(ds.R, curve, color=colour))
    ax.set(xlabel="host reproduction, R", ylabel=limit.long_name, xlim=(1, 10), ylim=(0, 0.7))
    ax.spines[["top", "right"]].set_visible(False)
    return sheet.finish()


def figure_4() -> Figure:
    sheet = Sheet(f"{_PAPER}, figure 4: a refuge widens the stable region", "ABC", (12, 4.2))
    ds = sheet.results("density_plane_refuge")
    for letter, mu in zip("ABC", ds.mu.values, strict=True):
        _plane(sheet, letter, ds.sel(mu=mu), f"mu = {mu:g}")
    return sheet.finish()


def figure_5() -> Figure:
    sheet = Sheet(f"{_PAPER}, figure 5: refuge and attack rate", "AB;CD", (10.5, 7.2))
    ds = sheet.results("density_refuge")
    cases = [(growth, R) for growth in ds.growth.values for R in ds.R.values]
    for letter, (growth, R) in zip("ABCD", cases, strict=True):
        ax = sheet.plot(letter, ds.sel(growth=growth, R=R), "stability", f"{growth}, R = {R:g}")
        (line,) = ax.plot(ds.c, 1 - 1 / ds.c, "--", color=BLACK, lw=1.2)
        sheet.add_to_legend("establishment,\nc (1 − mu) = 1", line)
    return sheet.finish()


def figure_6() -> Figure:
    sheet = Sheet(f"{_PAPER}, figure 6: interference lifts the boundary", "ABC", (12, 4.2))
    ds = sheet.results("density_plane_interference")
    for letter, m in zip("ABC", ds.m.values, strict=True):
        _plane(sheet, letter, ds.sel(m=m), f"m = {m:g}", "$c(P^*)^{1-m}$")
    return sheet.finish()


FIGURES = {
    f"singh_density_{n}": figure
    for n, figure in enumerate([figure_2, figure_3, figure_4, figure_5, figure_6], start=2)
}
