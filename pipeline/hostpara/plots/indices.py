"""The answer of `sensitivity`: bars of the first-order and total index of each parameter."""

import numpy as np

from hostpara.errors import InputError
from hostpara.plots import colours
from hostpara.plots.canvas import Canvas, Picture
from hostpara.plots.colours import Swatch
from hostpara.plots.curves import interval_notes, interval_of
from hostpara.plots.marks import legend_patch, rule_rows
from hostpara.plots.view import View, at
from hostpara.post.axes import PARAMETER, has_indices
from hostpara.post.filling import note_on_fill

INDICES = {
    "first": Swatch("first order: alone", colours.SKY),
    "total": Swatch("total: with interactions", colours.BLUE),
}
# The bars of one parameter fill this share of its row.
_ROW_FILLED = 0.76


def draw_bars(view: View) -> Picture:
    """The parameters that matter most come first."""
    if not (has_indices(view.ds) and set(view.names) <= set(INDICES)):
        raise InputError(
            "bars show `first` and `total` of `sensitivity`, by parameter; for the shares of "
            "classes choose the kind `histogram`, and for cases `dots`"
        )
    view.allow_roles("a plot of bars", "col", "row")
    view.assign("y", [PARAMETER])
    view.make_panels()
    data = view.read(*(f"{name}_{end}" for name in view.names for end in ("low", "high")))
    weight = data[view.names[-1]].fillna(0).transpose(PARAMETER, ...).values
    data = data.isel(
        {PARAMETER: np.argsort(-weight.reshape(len(weight), -1).sum(1), kind="stable")}
    )
    rows, height = np.arange(data.sizes[PARAMETER]), _ROW_FILLED / len(view.names)
    canvas = Canvas(view)
    for ax, place in canvas.panels():
        panel = at(data, place)
        for number, name in enumerate(view.names):
            middles = rows - _ROW_FILLED / 2 + (number + 0.5) * height
            ax.barh(middles, panel[name].values, height, color=INDICES[name].colour)
            if interval := interval_of(panel, name):
                ax.hlines(middles, *interval, color=colours.BLACK, linewidth=1.2)
            for middle in middles[np.isnan(panel[name].values)]:
                ax.text(0.01, middle, "no value", va="center", fontsize=8, color=colours.SLATE)
        rule_rows(ax, data[PARAMETER], lines=False)
        ax.axvline(0, color=colours.GREY, linewidth=0.7)
        ax.update_datalim([(0, 0), (1, 0)], updatey=False)
        ax.autoscale(axis="x")
    canvas.label("share of the variance", "")
    canvas.legend([legend_patch(INDICES[name]) for name in view.names])
    canvas.notes += interval_notes(data, view.names, "Lines") + note_on_fill(view.ds)
    return canvas.finish(f"Sensitivity of {view.ds.attrs['sensitivity_of']}")
