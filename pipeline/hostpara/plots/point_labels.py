"""Labels beside dots, placed so that they cover neither each other nor a dot."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Text

from hostpara.plots import colours

# The places tried for a label, nearest first: on rings so many points from its dot, and in these
# directions, of which the first is to the right.
_DISTANCES = np.array([6, *range(14, 300, 9)])
_ANGLES = np.radians([0, 180, 90, 270, 45, 135, 315, 225, 20, 160, 340, 200, 70, 110, 290, 250])
# The points kept clear around a dot and around a label.
_DOT_RADIUS, _PADDING = 3.5, 1
_POINTS_PER_INCH = 72


def label_points(panels: Sequence[tuple[Axes, np.ndarray]], labels: Sequence[str]) -> None:
    """Each panel has a place for each label. The figure's size must be final."""
    figure = panels[0][0].get_figure(root=True)
    assert figure is not None
    for ax, _ in panels:
        ax.margins(0.1)
    figure.draw_without_rendering()
    to_points = _POINTS_PER_INCH / figure.dpi
    for ax, places in panels:
        dots = ax.transData.transform(np.ma.filled(ax.collections[-1].get_offsets(), np.nan))
        taken = np.c_[dots * to_points - _DOT_RADIUS, dots * to_points + _DOT_RADIUS]
        for text, place in zip(labels, places, strict=True):
            if np.isfinite(place).all():
                taken = np.vstack([taken, _put(ax, text, place, taken, to_points)])


def _put(ax: Axes, text: str, place: np.ndarray, taken: np.ndarray, to_points: float) -> np.ndarray:
    """Write the label, and return its box: left, bottom, right and top, in points."""
    label = ax.annotate(
        text,
        tuple(place),
        (0, 0),
        textcoords="offset points",
        ha="center",
        va="center",
        fontsize=8,
        in_layout=False,
        arrowprops={"arrowstyle": "-", "color": colours.GREY, "lw": 0.5, "shrinkA": 0},
        bbox={"pad": 0, "fill": False, "lw": 0},
    )
    half = np.array(Text.get_window_extent(label).size) * to_points / 2 + _PADDING
    dot = ax.transData.transform(place) * to_points
    ways = np.c_[np.cos(_ANGLES), np.sin(_ANGLES)]
    to_corner = ways / abs(ways).max(axis=1, keepdims=True) * half
    offsets = (_DISTANCES[:, None, None] * ways + to_corner).reshape(-1, 2)
    boxes = np.c_[dot + offsets - half, dot + offsets + half]
    frame = np.array(ax.bbox.extents) * to_points
    outside = (boxes[:, :2] < frame[:2]).any(axis=1) | (boxes[:, 2:] > frame[2:]).any(axis=1)
    meets = (boxes[:, None, :2] < taken[:, 2:]) & (boxes[:, None, 2:] > taken[:, :2])
    best = np.argmin(meets.all(axis=2).sum(axis=1) + outside * len(taken))
    label.set_position(tuple(offsets[best]))
    assert label.arrow_patch is not None
    label.arrow_patch.set_visible(bool(best >= len(_ANGLES)))
    return boxes[best]
