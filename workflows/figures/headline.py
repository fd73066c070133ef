"""The picture at the top of the README."""

from matplotlib.figure import Figure
from sheet import Sheet


def headline() -> Figure:
    sheet = Sheet("", "ABC", (15, 4.9), width_ratios=[1, 1, 0.92])
    plane = sheet.results("ricker_tongues")
    sheet.plot("A", plane, "lyapunov", "Where the dynamics turn chaotic", boundary=False)
    basins = sheet.results("elias_basins").sel(c=21.5)
    title = "Which of three attractors a release reaches (c = 21.5)"
    sheet.plot("B", basins, "basin", title, legend="nowhere")
    sheet.plot("C", sheet.results("lattice_spirals"), "lattice_H", "Spiral waves on a lattice")
    return sheet.finish()


FIGURES = {"headline": headline}
