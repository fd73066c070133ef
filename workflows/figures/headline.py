"""The pictures of the README and the manual."""

import re
import tomllib

from matplotlib.figure import Figure
from sheet import ROOT, Sheet

import hostpara


def headline() -> Figure:
    sheet = Sheet("", "ABC", (15, 5.1))
    plane = sheet.results("ricker_tongues")
    ax = sheet.plot("A", plane, "lyapunov", "Islands of order in a sea of chaos", boundary=False)
    ax.collections[0].set_cmap("berlin")
    basins = sheet.results("elias_basins").sel(c=21.5)
    title = "Which of three attractors a start reaches (c = 21.5)"
    sheet.plot("B", basins, "basin", title, legend="nowhere")
    waves = sheet.results("hu_prim_4").sel(R=6.1, d_h=0.1)
    sheet.plot("C", waves, "lattice_P", "Waves on a lattice (R = 6.1, d_h = 0.1)")
    sheet["C"].set_aspect("auto")
    return sheet.finish()


def tutorial() -> Figure:
    page = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
    sweep = tomllib.loads(re.findall("```toml(.*?)```", page, re.S)[0])
    return hostpara.run(sweep, progress=False).hostpara.plot()[0].figure


def pest_table() -> Figure:
    ds = hostpara.run(ROOT / "sweeps" / "pest_table.toml", progress=False)
    return ds.hostpara.plot("suppression_limit").figure


def seven_parameters() -> Figure:
    ds = hostpara.run(ROOT / "sweeps" / "seven_parameters.toml", progress=False)
    return ds.hostpara.sensitivity("mean_H").hostpara.plot().figure


FIGURES = {x.__name__: x for x in (headline, tutorial, pest_table, seven_parameters)}
