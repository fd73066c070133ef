"""Singh, "Stochastic dynamics of consumer-resource interactions"."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from sheet import BLACK, BLUE, GREEN, ORANGE, Sheet

_PAPER = "Singh on stochastic dynamics"
_NOTE = (
    "Lines: the linear noise approximation. Dots: simulated ensembles that settled, with two "
    "standard errors. Paths are relative to their equilibrium."
)


def figure_1() -> Figure:
    sheet = Sheet(f"{_PAPER}, figure 1: the stable region", "A", (8, 5.4))
    ds = sheet.results("stochastic_stability")
    # The paper's classes: a node or a focus where the equilibrium is stable, and nothing elsewhere.
    stable = ds.hostpara.is_class("stable")
    region = xr.where(stable, xr.where(ds.hostpara.is_class("node"), 1, 2), 3)
    region.attrs = {"flag_values": [1, 2, 3], "flag_meanings": "node focus unstable"}
    ax = sheet.plot(
        "A", ds.assign(region=region).assign_coords(ds.coords), "region", x="f_p", y="f_h"
    )
    sheet.add_to_legend("Lotka–Volterra", *ax.plot(0, 0, "o", color=BLACK))
    return sheet.finish("A stable node has real eigenvalues, and a stable focus complex ones.")


def _curve(sheet: Sheet, ds: xr.Dataset, name: str, text: str, colour: str) -> None:
    (dim,), ax = ds[name].dims, sheet["A"]
    sheet.add_to_legend(text, *ax.plot(ds[dim], ds[name], color=colour))
    sample = ds.isel({dim: slice(None, None, 4)})
    settled = sample.hostpara.is_class("settled")
    simulated, error = (sample[f"ensemble_{name}{end}"].where(settled) for end in ("", "_se"))
    ax.errorbar(sample[dim], simulated, 2 * error, fmt="o", ms=3.5, color=colour, lw=1)
    ax.set_xlabel(f"{ds[dim].long_name}, {dim}")
    ax.spines[["top", "right"]].set_visible(False)


def _paths(sheet: Sheet, letter: str, ds: xr.Dataset, dim: str, value: float) -> None:
    point = ds.sel({dim: value}, method="nearest").isel(path=0).sel(path_time=slice(250))
    ax = sheet[letter]
    for state, text, colour in (("H", "prey", BLUE), ("P", "predator", ORANGE)):
        relative = point[f"path_{state}"] / point[f"{state}_star"]
        sheet.add_to_legend(text, *ax.plot(point.path_time, relative, color=colour, lw=1.1))
    ax.set(title=f"{dim} = {value:g}", xlabel="time", ylabel="relative density")
    ax.spines[["top", "right"]].set_visible(False)


def figure_2() -> Figure:
    title = f"{_PAPER}, figure 2: an attack rate that depends on the prey"
    sheet = Sheet(title, "AA;BC;bc", (10.5, 8), height_ratios=[2, 1, 0.8])
    ds = sheet.results("stochastic_prey_dependence")
    _curve(sheet, ds, "cv2_ratio_H", "prey", BLUE)
    _curve(sheet, ds, "cv2_ratio_P", "predator", ORANGE)
    sheet["A"].set(yscale="log", ylabel="CV² of density over CV² of r")
    for letter, f_h in (("B", 0.5), ("C", 10)):
        _paths(sheet, letter, ds, "f_h", f_h)
        rate = ds.path_r.sel(f_h=f_h, path=0).sel(path_time=slice(250))
        ax = sheet[letter.lower()]
        sheet.add_to_legend("growth rate", *ax.plot(rate.path_time, rate, color=GREEN, lw=0.7))
        ax.set(xlabel="time", ylabel="growth rate, r")
        ax.spines[["top", "right"]].set_visible(False)
        sheet[letter].set(xlabel="")
    sheet["C"].set_ylim(sheet["B"].get_ylim())
    return sheet.finish(_NOTE)


def figure_3() -> Figure:
    title = f"{_PAPER}, figure 3: an attack rate that depends on the predator"
    sheet = Sheet(title, "AAA;BCD", (11, 6.6), height_ratios=[1.7, 1])
    ds = sheet.results("stochastic_predator_dependence")
    _curve(sheet, ds, "cv2_ratio_H", "prey", BLUE)
    sheet["A"].set(yscale="log", ylabel="CV² of prey density over CV² of r")
    quietest = float(ds.cv2_ratio_H.idxmin())
    for letter, f_p in zip("BCD", (-1, np.round(quietest, 3), 0.6), strict=True):
        _paths(sheet, letter, ds, "f_p", f_p)
    return sheet.finish(_NOTE)


def figure_4() -> Figure:
    title = f"{_PAPER}, figure 4: the correlation of predator and prey"
    sheet = Sheet(title, "AA;BC", (10.5, 6.6), height_ratios=[1.7, 1])
    ds = sheet.results("stochastic_correlation")
    _curve(sheet, ds, "correlation", "correlation", BLACK)
    sheet["A"].axhline(0, color="0.7", lw=0.7, zorder=0)
    sheet["A"].set(ylabel="correlation of prey and predator")
    _paths(sheet, "B", ds, "f_p", -1)
    _paths(sheet, "C", ds, "f_p", 1)
    return sheet.finish(_NOTE)


FIGURES = {
    f"singh_stochastic_{n}": figure
    for n, figure in enumerate([figure_1, figure_2, figure_3, figure_4], start=1)
}
