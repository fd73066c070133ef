"""One point has no picture: its values are written out."""

from hostpara.plots.canvas import Canvas, Picture
from hostpara.plots.literal import literal
from hostpara.plots.view import View
from hostpara.post.contents import class_names
from hostpara.post.formatting import formatted


def draw_point(view: View) -> Picture:
    """Every variable that has one value here, with those asked for in bold."""
    others = [str(name) for name, variable in view.ds.data_vars.items() if variable.ndim == 0]
    data = view.read(*(name for name in others if name not in view.names))
    canvas = Canvas(view, heights=(max(0.05 * len(data), 0.15),))
    ax, _ = next(canvas.panels())
    for line, (name, variable) in enumerate(data.data_vars.items()):
        value = class_names(variable).get(variable.item()) or formatted(variable.values, digits=6)
        weight = "bold" if name in view.names else "normal"
        ax.text(0.02, line, literal(str(name)), va="center", fontweight=weight)
        ax.text(0.55, line, literal(value), va="center", fontweight=weight)
    ax.set(xlim=(0, 1), ylim=(len(data) - 0.5, -0.5))
    ax.set_axis_off()
    return canvas.finish("One point")
