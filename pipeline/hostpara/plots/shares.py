"""The share of each class along one axis, stacked."""

from hostpara.errors import InputError
from hostpara.plots import colours
from hostpara.plots.canvas import Canvas, Picture
from hostpara.plots.colours import Swatch
from hostpara.plots.curves import MOST_POINTS
from hostpara.plots.histograms import draw_histogram
from hostpara.plots.labels import axis_label, meaning
from hostpara.plots.marks import legend_patch, stack
from hostpara.plots.view import MOST_LABELS, View, at
from hostpara.post.axes import is_list
from hostpara.post.classes import shares
from hostpara.post.columns import SAMPLE


def draw_shares(view: View) -> Picture:
    """The shares are taken over the sample, or else over all the axes that have no role."""
    if view.free == [view.list_axis] and "x" not in view.roles:
        return draw_histogram(view)
    view.allow_roles("a plot of shares", "x", "col", "row")
    pooled = [view.take_list_axis("a plot of shares")] if view.list_axis == SAMPLE else []
    x = view.assign("x", view.best_scales())
    if x is None:
        raise InputError("shares need an axis to run along; leave one without a place")
    if not pooled:
        pooled, view.free = view.free, []
    view.make_panels()
    view.sort(x)
    view.thin(x, MOST_LABELS if is_list(view.ds[x]) else MOST_POINTS)
    data = shares(view.ds.reset_coords(drop=True), view.name, view.roles.values())
    data = data.fillna(0).compute()
    palette = colours.of_classes(data["class"].values.tolist())
    palette = {name: shade for name, shade in palette.items() if data.sel({"class": name}).any()}
    canvas = Canvas(view)
    for ax, place in canvas.panels():
        layers = at(data, place).sel({"class": list(palette)}).transpose("class", x).values
        stack(ax, data[x], layers, list(palette.values()))
    canvas.label(axis_label(view, "x"), "share of points")
    canvas.legend([legend_patch(Swatch(name, palette[name])) for name in reversed(palette)])
    if pooled:
        canvas.notes.append(f"Over all values of {', '.join(pooled)}.")
    return canvas.finish(meaning(view.variable))
