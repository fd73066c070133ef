"""What Singh leaves open: the suppression limit under handling time, a rival and Allee effects."""

from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, PercentFormatter
from sheet import BLACK, BLUE, GREEN, ORANGE, Sheet

# Each panel's sweep, its axis with the meaning of that, and its title.
_PANELS = {
    "A": (
        "limit_handling",
        "Th",
        "share of the season spent on one host",
        "Handling time (larval)",
    ),
    "B": (
        "limit_second_parasitoid",
        "b",
        "attack rate of the egg parasitoid",
        "A second parasitoid (egg and pupal)",
    ),
    "C": ("limit_allee", "A", "density at which half find a mate", "An Allee effect (pupal)"),
}


def what_moves_the_limit() -> Figure:
    sheet = Sheet("What moves the suppression limit?", "ABC", (13, 4.4), sharey=True)
    limits = {letter: sheet.results(x[0]).suppression_limit for letter, x in _PANELS.items()}
    # With no handling time, or no Allee effect, these are the models of the paper.
    larval, pupal = limits["A"].sel(Th=0), limits["C"].sel(A=0)
    for letter, (_, axis, meaning, title) in _PANELS.items():
        ax, limit, plain = sheet[letter], limits[letter], larval if letter == "A" else pupal
        for R, colour in zip(limit.R.values, (BLUE, ORANGE, GREEN), strict=True):
            (line,) = ax.plot(limit[axis], limit.sel(R=R), color=colour, lw=2)
            sheet.add_to_legend(f"R = {R:g}", line)
            ax.axhline(float(plain.sel(R=R)), color=colour, ls=":", lw=1.2)
        ax.set(title=title, xlabel=f"{meaning}, {axis}")
        ax.margins(x=0)
        ax.spines[["top", "right"]].set_visible(False)
    sheet.add_to_legend("without it", *sheet["A"].plot([], [], ":", color=BLACK, lw=1.2))
    sheet["A"].set(ylim=(0, 0.6), ylabel="lowest stable host density, as a share of K")
    sheet["A"].yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    sheet["B"].set(xscale="log", xlim=(0.15, 2.5))
    sheet["B"].set_xticks([0.2, 0.5, 1, 2], ["0.2", "0.5", "1", "2"])
    sheet["B"].xaxis.set_minor_formatter(NullFormatter())
    sheet["C"].locator_params(axis="x", nbins=4)
    return sheet.finish("A curve ends where no attack rate c lets all species coexist stably.")


FIGURES = {"what_moves_the_limit": what_moves_the_limit}
