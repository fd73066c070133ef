"""Hu and Prim, "Analyzing the impact of nonlinear density dependence on host-parasitoid
dynamics"."""

from collections.abc import Sequence

import xarray as xr
from matplotlib.figure import Figure
from sheet import BLUE, Sheet, results


def figure_1() -> Figure:
    title = "Hu & Prim, figure 1: time series and phase portraits"
    sheet = Sheet(title, "Aa;Bb;Cc;Dd;Ee", (10, 11), width_ratios=[2.2, 1])
    ds = sheet.results("hu_prim_1")
    for letter, R in zip("ABCDE", ds.R.values, strict=True):
        point = ds.sel(R=R)
        sheet.plot(letter, point.sel(time=slice(150)), ["orbit_H", "orbit_P"], f"R = {R:.6g}")
        sheet.plot(letter.lower(), point, "orbit_H", kind="phase")
    return sheet.finish(
        "Each orbit starts 0.3 above the equilibrium in H and P. Portraits have 3,000 generations."
    )


def figure_2() -> Figure:
    ds = results("hu_prim_2")
    axes = ds.hostpara.plot("basin")
    # Only the starts on the axes die out or diverge, and a thousandth of a panel is invisible.
    insets = [ax.inset_axes((0.3, 0.3, 0.45, 0.45)) for ax in axes]
    ds.sel(H0=slice(2.1), P0=slice(2.1)).hostpara.plot("basin", ax=insets)
    for inset in insets:
        for extra in (inset.get_legend(), *inset.lines):
            extra.remove()
        inset.set(xlabel="", ylabel="", xticks=[0, 1, 2], yticks=[0, 1, 2])
        inset.set_title("the corner, enlarged", fontsize=9, color="black")
    figure = axes[0].figure
    title = "Hu & Prim, figure 2: only the starts without parasitoids diverge"
    figure.suptitle(title, x=0.01, ha="left", fontweight="bold")
    return figure


def figure_3() -> Figure:
    title = "Hu & Prim, figure 3: the bifurcation diagram"
    sheet = Sheet(title, "A;B", (11, 6.6), height_ratios=[3, 1.2], sharex=True)
    ds = sheet.results("hu_prim_3")
    ax = sheet.plot("AB", ds, "orbit_log10_H")
    critical = float(ds.hostpara.boundary("stable", along="R"))
    ax.axvline(critical, color=BLUE, lw=0.8)
    ax.text(critical + 0.2, -9, f"Neimark–Sacker,\nR = {critical:.1f}", color=BLUE)
    ax.set_ylim(-12, 5)
    return sheet.finish("Troughs below 1e-12 are off the scale.")


def _lattices(sheet: Sheet, points: Sequence[tuple[str, xr.Dataset]]) -> Figure:
    for letter, (title, point) in zip("ABCDEF", points, strict=True):
        sheet.plot(letter + letter.lower(), point, "lattice_H", title)
        for ax in (sheet[letter], sheet[letter.lower()]):
            ax.set(xlabel="", ylabel="", xticks=[], yticks=[])
    return sheet.finish("100 × 100 cells on a torus, after 1,000 generations; d_p = d_h.")


def figure_4() -> Figure:
    sheet = Sheet("Hu & Prim, figure 4: waves on a lattice", "ABC;abc;DEF;def", (11, 11.5))
    ds = sheet.results("hu_prim_4")
    cases = [(0.1, 5.1), (0.1, 5.5), (0.1, 6.1), (0.5, 5.1), (0.5, 6.1), (0.5, 8.1)]
    return _lattices(sheet, [(f"R = {R}, d_h = {d}", ds.sel(R=R, d_h=d)) for d, R in cases])


def figure_5() -> Figure:
    title = "Hu & Prim, figure 5: host reproduction drawn at random for each cell"
    sheet = Sheet(title, "ABC;abc;DEF;def", (11, 11.5))
    ranges = {"1 to 4": "low", "4 to 8": "mid", "8 to 12": "high"}
    sweeps = {text: sheet.results(f"hu_prim_5_{name}") for text, name in ranges.items()}
    points = [
        (f"R from {text}, d_h = {d}", ds.sel(d_h=d))
        for d in (0.1, 0.5)
        for text, ds in sweeps.items()
    ]
    return _lattices(sheet, points)


FIGURES = {
    f"hu_prim_{n}": figure
    for n, figure in enumerate([figure_1, figure_2, figure_3, figure_4, figure_5], start=1)
}
