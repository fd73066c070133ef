"""Elias, "Host-Parasitoid Interactions": the behaviours that the report names."""

from matplotlib.figure import Figure
from sheet import BLACK, ORANGE, Sheet, results


def basins() -> Figure:
    return results("elias_basins").hostpara.plot("basin")[0].figure


def fractions() -> Figure:
    return results("elias_fractions").hostpara.plot("basin_fraction").figure


def orbit_diagram() -> Figure:
    return results("elias_orbit_diagram").hostpara.plot("orbit_H")[0].figure


def intermittency() -> Figure:
    sheet = Sheet("Elias: intermittent chaos", "AB", (12, 4.2), width_ratios=[2.4, 1])
    ds = sheet.results("elias_intermittency")
    ax = sheet["A"]
    ax.plot(ds.time, ds.orbit_H, ".", color=BLACK, ms=2.5)
    ax.set(xlabel="generation", ylabel="host density, H", xmargin=0)
    sheet.plot("B", ds, "orbit_H", kind="phase")
    return sheet.finish("Stretches near a cycle, where the dots form lines, are broken by bursts.")


def supertransient() -> Figure:
    sheet = Sheet("Elias: a supertransient", "AB", (12, 4.6), width_ratios=[1.7, 1])
    orbits = sheet.results("elias_supertransient_orbits")
    in_view = orbits.convergence_time.where(orbits.convergence_time < 0.8 * orbits.time.size)
    slowest = orbits.sel(H0=in_view.idxmax())
    ax = sheet["A"]
    ax.plot(slowest.time, slowest.orbit_H, ".", color=BLACK, ms=1.8, mew=0)
    ax.axvline(float(slowest.convergence_time), color=ORANGE, lw=1)
    ax.set(xlabel="generation", ylabel="host density, H", xmargin=0)
    ax.set_title(f"H0 = {float(slowest.H0):g}")
    sheet.plot("B", sheet.results("elias_supertransient"), "convergence_time", "every start")
    return sheet.finish("The orange line is the convergence time of that start.")


FIGURES = {
    f"elias_{figure.__name__}": figure
    for figure in (basins, fractions, orbit_diagram, intermittency, supertransient)
}
