"""How stability is lost: along one parameter, in a plane, and over R, q and mu."""

import xarray as xr
from matplotlib.figure import Figure
from sheet import BLACK, Sheet, results


def host_multiplier(ds: xr.Dataset) -> xr.DataArray:
    """Of Hassell's hosts alone, at their equilibrium."""
    return 1 - ds.q * (1 - ds.R ** (-1 / ds.q))


def abrupt_loss() -> Figure:
    sheet = Sheet("Where is stability lost abruptly?", "ABC", (13, 4.4), sharey=True)
    ds = sheet.results("abrupt_loss")
    for letter, mu in zip("ABC", ds.mu.values, strict=True):
        ax = sheet.plot(letter, ds.sel(mu=mu), "stability_loss", f"refuge, mu = {mu:g}")
        multiplier = host_multiplier(ds).transpose("q", "R")
        ax.contour(ds.R, ds.q, multiplier, [-1], colors=BLACK, linestyles="-", linewidths=1.2)
        ax.label_outer()
    sheet.add_to_legend(
        "hosts alone\nbegin to cycle", *sheet["A"].plot([], [], color=BLACK, lw=1.2)
    )
    return sheet.finish(
        "The worst end of any stable range of the attack rate c, from 0.05 to 1000. "
        "none: the equilibrium is never stable."
    )


def _as_plotted(name: str) -> Figure:
    return results(name).hostpara.plot().figure


FIGURES = {
    "abrupt_loss": abrupt_loss,
    "branches": lambda: _as_plotted("branches"),
    "bifurcation_curves": lambda: _as_plotted("bifurcation_curves"),
    "hysteresis": lambda: results("hysteresis").sel(R=9.5).hostpara.plot().figure,
}
