"""How dispersal moves the lowest host density at which the parasitoid persists."""

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, PercentFormatter
from sheet import BLACK, BLUE, GREEN, ORANGE, Sheet

_HOSTS_MOVE = "fraction of hosts that disperses, d_h"
_GENERATIONS = 2000
_SHARES = [0.02, 0.05, 0.1, 0.2, 0.5]


def dispersal_and_suppression() -> Figure:
    sheet = Sheet("How does dispersal move the lowest host density?", "ABC", (13, 4.4))
    ds = sheet.results("lattice_suppression")
    # Under a threshold, lasting the run is a plain fact, even where the pattern is undecided.
    has_lasted = (ds.lattice_persistence == _GENERATIONS) & (ds.lattice_persists != 0).all(
        "species"
    )
    hosts = ds.lattice_suppression.where(has_lasted)
    for letter, R in zip("AB", ds.R.values, strict=True):
        ax = sheet[letter]
        for q, colour in zip(ds.q.values, (BLUE, GREEN, ORANGE), strict=True):
            lowest = hosts.sel(R=R, q=q).min("c")
            (line,) = ax.plot(ds.d_h, lowest.sel(mu=0), "o-", color=colour, lw=2, ms=4)
            sheet.add_to_legend(f"q = {q:g}", line)
            ax.plot(ds.d_h, lowest.isel(mu=-1), "--", color=colour, lw=1.4)
            ax.axhline(float(ds.suppression_limit.sel(R=R, q=q, mu=0)), color=colour, ls=":")
        ax.set(title=f"The lowest over the attack rates (R = {R:g})", xscale="log", yscale="log")
        ax.set(xlabel=_HOSTS_MOVE, ylabel="mean host density, as a share of K", ylim=(0.007, 0.5))
        ax.set_yticks([0.01, *_SHARES])
        ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        ax.yaxis.set_minor_formatter(NullFormatter())
        ax.spines[["top", "right"]].set_visible(False)
    for name, style in ((f"refuge of {ds.mu.values[-1]:.0%}", "--"), ("one stable patch", ":")):
        sheet.add_to_legend(name, *sheet["A"].plot([], [], style, color=BLACK))

    ax, shown = sheet["C"], hosts.sel(R=2, q=1, mu=0).transpose("c", "d_h")
    mesh = ax.pcolormesh(shown.values, norm=LogNorm(_SHARES[0], _SHARES[-1]))
    ax.set_xticks(np.arange(0.5, ds.d_h.size, 2), [f"{x:g}" for x in ds.d_h.values[::2]])
    ax.set_yticks(np.arange(0.5, ds.c.size, 4), [f"{x:.0f}" for x in ds.c.values[::4]])
    ax.set(title="Where the parasitoid persists (R = 2, q = 1)", xlabel=_HOSTS_MOVE)
    ax.set(ylabel="attack rate, c")
    bar = sheet.figure.colorbar(mesh, ax=ax, ticks=_SHARES, label="mean host density")
    bar.formatter = PercentFormatter(1, decimals=0)
    bar.minorticks_off()
    for letter in "AB":
        sheet[letter].xaxis.set_major_formatter("{x:g}")
    return sheet.finish(
        f"Lattices of 24 × 24 cells, for {_GENERATIONS:,} generations. No refuge unless named. "
        "In the white cells the parasitoid is lost."
    )


FIGURES = {"dispersal_and_suppression": dispersal_and_suppression}
