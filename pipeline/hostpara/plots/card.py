"""One point has no picture: its values are written out."""

from hostpara.plots.canvas import Canvas, Picture
from hostpara.plots.labels import literal
from hostpara.plots.view import View
from hostpara.post.contents import class_names, shown


def draw_card(view: View) -> Picture:
    others = [str(name) for name, variable in view.ds.data_vars.items() if variable.ndim == 0]
    data = view.read(*(name for name in others if name not in view.names))
    canvas = Canvas(view, heights=(max(0.05 * len(data), 0.15),))
    ax, _ = next(canvas.panels())
    for line, (name, variable) in enumerate(data.data_vars.items()):
        value = class_names(variable).get(variable.item()) or shown(variable.values, 6)
        weight = "bold" if name in view.names else "normal"
        for x, text in ((0.02, str(name)), (0.55, value)):
            ax.text(x, line, literal(text), va="center", fontweight=weight)
    ax.set(xlim=(0, 1), ylim=(len(data) - 0.5, -0.5))
    ax.set_axis_off()
    return canvas.finish("One point")
