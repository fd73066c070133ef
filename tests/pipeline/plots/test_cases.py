"""Pictures of a table of cases."""

from itertools import combinations

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.text import Text

from hostpara import InputError
from hostpara.plots.view import MOST_LABELS
from support.pictures import (
    AWKWARD,
    assert_tidy,
    caption,
    cases,
    figures_closed,  # noqa: F401
    legend_of,
    mesh,
    rows_of,
    shown,
)

pytestmark = pytest.mark.filterwarnings("error")
LONG = np.linspace(0.5, 8, 9)


def test_each_case_has_a_row_with_its_label_as_it_was_typed():
    ds = cases(labels := [*AWKWARD, *(f"species {n}" for n in range(14))])
    ax = ds.hostpara.plot("H_star")
    assert rows_of(ax) == labels
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), np.c_[ds.H_star, range(25)])
    empty = np.flatnonzero(ds.H_star.isnull()).tolist()
    assert empty and [text.get_position()[1] for text in ax.texts] == empty
    assert f"No finite value: {len(empty)} of 25" in caption(ax)


def test_a_class_is_a_coloured_dot_for_each_value_of_a_short_axis():
    ds = cases(AWKWARD, c=[0.5, 5])
    ax = ds.hostpara.plot()
    names = {colour: name for name, colour in legend_of(ax.figure).items()}
    drawn = {
        (y, x): names[to_hex(line.get_color())] for line in ax.lines for x, y in line.get_xydata()
    }
    words = np.array(ds.dynamics_class.flag_meanings.split())[ds.dynamics_class]
    assert drawn == dict(np.ndenumerate(words)) and len(names) == 3


def test_two_columns_make_a_scatter_whose_labels_do_not_touch():
    ds = cases(AWKWARD).assign_coords(c=("case", [2.0] * 11), R=("case", [3.0] * 10 + [4.0]))
    ax = ds.hostpara.plot("H_star", x="R", y="c")
    assert [(shown(text), text.xy) for text in ax.texts] == [
        (label, (R, 2)) for label, R in zip(AWKWARD, ds.R.values, strict=True)
    ]
    ax.figure.draw_without_rendering()
    boxes = [Text.get_window_extent(text) for text in ax.texts]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_a_column_of_names_gives_the_colours():
    ax = cases(["a", "b", "c"]).hostpara.plot("H_star", x="R", hue="timing")
    legend = legend_of(ax.figure)
    colours = [to_hex(colour) for colour in ax.collections[0].get_facecolors()]
    assert colours == [legend[f"timing = {x}"] for x in ("egg", "pupal", "egg")]


def test_along_a_long_axis_few_cases_are_curves_and_many_are_rows():
    ax = cases(AWKWARD[:7], c=LONG).hostpara.plot("H_star")
    assert [shown(text) for text in ax.figure.legends[0].get_texts()] == AWKWARD[:7]
    ds = cases(AWKWARD, c=LONG)
    ax = ds.hostpara.plot("H_star")
    assert [shown(text) for text in ax.get_yticklabels()] == AWKWARD and ax.yaxis_inverted()
    np.testing.assert_array_equal(mesh(ax).get_array().filled(np.nan), ds.H_star)


@pytest.mark.slow
def test_over_two_long_axes_every_case_has_a_panel():
    ds = cases(labels := [*AWKWARD, "x", "y", "z"], c=LONG, mu=LONG / 10)
    axes = ds.assign(v=ds.H_star * ds.mu).hostpara.plot("v")
    assert [shown(ax.title) for ax in axes] == labels
    assert_tidy(axes[0].figure)


@pytest.mark.slow
def test_the_figure_grows_to_a_thousand_labels_and_beyond_them_says_so():
    ax = cases(MOST_LABELS).hostpara.plot()
    assert rows_of(ax) == list(map(str, range(MOST_LABELS)))
    assert_tidy(ax.figure)
    many = cases(3000).hostpara
    assert "1,000 of the 3,000 cases, taken at random" in caption(many.plot(kind="dots"))
    assert len(many.plot().collections[0].get_offsets()) == 3000


def test_a_letter_that_the_font_lacks_is_no_warning():
    ax = cases(["\U0010fffdé\nb"]).hostpara.plot("H_star", y="species")
    assert rows_of(ax) == ["<U+10FFFD>é b"] and "font.family" in caption(ax)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"col": "timing"}, "`timing` is a column"),
        ({"kind": "map", "x": "R"}, "`R` is a column"),
        ({"x": "R", "y": "c", "hue": "timing"}, "leave out `hue`"),
        ({"kind": "scatter", "sel": {"case": "a"}}, "select less"),
        ({"kind": "bars"}, "`sensitivity`"),
        ({"x": "timng"}, "did you mean `timing`"),
    ],
)
def test_a_bad_request_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        cases(["a", "b"]).hostpara.plot(**options)
