"""How many parasitoids must be released to establish with 95% certainty."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from scipy.special import lambertw
from sheet import BLACK, BLUE, GREEN, ORANGE, Sheet

_RISK = 0.05
# The attack rate and the release that the first and the last panel show.
_C, _RELEASED = 1.3, 10


def needed(risk: xr.DataArray) -> xr.DataArray:
    """The smallest release from which on the risk is at most 5%; NaN if none is enough."""
    is_enough = (risk <= _RISK).sortby("released", ascending=False).cumprod("released")
    return risk.released.where(is_enough).min("released")


def risk_of_one(c: xr.DataArray | float) -> xr.DataArray:
    """That its line dies out among endless hosts: the root below 1 of q = e^(−c (1 − q))."""
    return -lambertw(-c * np.exp(-c)).real / c


def release_size() -> Figure:
    sheet = Sheet("How many parasitoids must be released?", "ABC", (13, 4.4))
    ds = sheet.results("release_size")
    at_c, lost = ds.sel(c=_C), ds.extinction_probability
    for cv, colour in zip(ds.cv_c.values, (BLUE, GREEN, ORANGE), strict=True):
        own = at_c.sel(cv_c=cv)
        (line,) = sheet["A"].plot(ds.released, 1 - own.extinction_probability, color=colour, lw=2)
        sheet.add_to_legend(f"cv_c = {cv:g}", line)
        ends = (1 - own[f"extinction_probability_{end}"] for end in ("low", "high"))
        sheet["A"].fill_between(ds.released, *ends, color=colour, alpha=0.2, lw=0)
        sheet["B"].plot(ds.c, needed(lost.sel(cv_c=cv)), "o-", color=colour, lw=2, ms=4)
        curve = own.sel(released=_RELEASED)
        sheet["C"].plot(ds.survival_time, curve.survival_probability, color=colour, lw=2)
        ends = (curve[f"survival_probability_{end}"] for end in ("low", "high"))
        sheet["C"].fill_between(ds.survival_time, *ends, color=colour, alpha=0.2, lw=0)
    theory = {"color": BLACK, "ls": ":", "lw": 1.4}
    (line,) = sheet["A"].plot(ds.released, 1 - risk_of_one(_C) ** ds.released, **theory)
    sheet.add_to_legend("branching process", line)
    sheet["B"].plot(ds.c, np.log(_RISK) / np.log(risk_of_one(ds.c)), **theory)

    sheet["A"].set(title=f"By the number released (c = {_C})", xscale="log")
    sheet["A"].set(xlabel="parasitoids released", ylabel="chance of lasting 50 generations")
    sheet["B"].set(title="The release for 95% certainty", yscale="log")
    sheet["B"].set(xlabel="offspring of a rare parasitoid, c", ylabel="parasitoids released")
    sheet["C"].set(title=f"Over time ({_RELEASED} released, c = {_C})")
    sheet["C"].set(xlabel="generations since the release", ylabel="chance of lasting so long")
    sheet["A"].xaxis.set_major_formatter("{x:g}")
    sheet["B"].set_yticks([2, 5, 10, 20, 50, 100, 200], map(str, [2, 5, 10, 20, 50, 100, 200]))
    for letter in "AC":
        sheet[letter].axhline(1 - _RISK, color="#999999", lw=0.8, zorder=0)
        sheet[letter].yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    for letter in "ABC":
        sheet[letter].spines[["top", "right"]].set_visible(False)
    return sheet.finish(
        "The attack rate varies between years with the CV cv_c, and an autocorrelation of 0.5. "
        "Bands are exact 95% intervals. A curve in the middle starts where 200 are enough."
    )


FIGURES = {"release_size": release_size}
