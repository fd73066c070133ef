"""Singh, "Fundamental limits of parasitoid-driven host population suppression" (2023)."""

import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure
from sheet import BLACK, Sheet


def _stable_range(sheet: Sheet, letter: str, ds: xr.Dataset, timing: str) -> None:
    ds = ds.sel(timing=timing)
    ax = sheet.plot(letter, ds, "stability", f"{timing} parasitoid")
    for name, dashes in (("c_critical", "-"), ("c_establish", "--")):
        (line,) = ax.plot(ds.R, ds[name].broadcast_like(ds.R), dashes, color=BLACK, lw=1.2)
        sheet.add_to_legend(name, line)


def figure_1() -> Figure:
    title = "Singh 2023, figure 1: an egg parasitoid"
    sheet = Sheet(title, "AB;AC;AD", (11, 5.4))
    _stable_range(sheet, "A", sheet.results("singh_timing"), "egg")
    sheet["A"].set_ylim(0, 3.1)
    orbits = sheet.results("singh_egg_orbits")
    for letter, c in zip("DCB", orbits.c.values, strict=True):
        sheet["A"].plot(2, c, "o", color=BLACK)
        ax = sheet.plot(letter, orbits.sel(c=c), ["orbit_H", "orbit_P"], f"R = 2, c = {c:g}")
        ax.set(yscale="linear", ylim=(-0.05, 1.3), xlabel="generation" * (letter == "D"))
    return sheet.finish("The dots mark the three time series.")


def figure_2() -> Figure:
    sheet = Sheet("Singh 2023, figure 2: larval and pupal parasitoids", "AB", (11, 4.4))
    ds = sheet.results("singh_timing")
    _stable_range(sheet, "A", ds, "larval")
    _stable_range(sheet, "B", ds, "pupal")
    return sheet.finish()


def figure_3() -> Figure:
    sheet = Sheet("Singh 2023, figure 3: the limit of host suppression", "A", (8, 4.6))
    ax = sheet.plot("A", sheet.results("singh_timing"), "suppression_limit")
    ax.set_ylim(0, 0.6)
    return sheet.finish()


def figure_4() -> Figure:
    sheet = Sheet("Singh 2023, figure 4: a host refuge", "AB;CD", (10.5, 7.2))
    free = sheet.results("singh_refuge_unlimited")
    ax = sheet.plot("A", free, "stability", "no carrying capacity")
    sheet.add_to_legend("mu_critical", *ax.plot(free.R, free.mu_critical, color=BLACK, lw=1.2))
    ds = sheet.results("singh_refuge")
    for letter, K in zip("BCD", ds.K.values, strict=True):
        sheet.plot(letter, ds.sel(K=K), "stability", f"K = {K:g}")
    return sheet.finish(
        "Where there is no equilibrium, the host grows without bound (top left) or loses its "
        "parasitoid (the others)."
    )


def figure_5() -> Figure:
    sheet = Sheet("Singh 2023, figure 5: a refuge keeps the host steady", "AB", (11, 4.2))
    ds = sheet.results("singh_refuge_orbits")
    for letter, mu in zip("AB", ds.mu.values, strict=True):
        ax = sheet.plot(letter, ds.sel(mu=mu), "orbit_H", f"mu = {mu:g}", legend="nowhere")
        for n, (line, c) in enumerate(zip(ax.lines, ds.c.values, strict=True)):
            line.set(color=colormaps["Blues"](0.35 + 0.65 * n / (ds.c.size - 1)), linewidth=1.3)
            sheet.add_to_legend(f"c = {c:g}", line)
        ax.set_ylim(0, 0.9)
    return sheet.finish()


FIGURES = {
    f"singh_2023_{n}": figure
    for n, figure in enumerate([figure_1, figure_2, figure_3, figure_4, figure_5], start=1)
}
