import numpy as np
import xarray as xr
from matplotlib.colors import to_hex

from support.pictures import (
    assert_tidy,
    caption,
    figures_closed,  # noqa: F401
    grid,
    legend_of,
    plain,
    regions,
)


def orbits(R, start=0):
    ds = grid(R=R).assign_coords(time=("time", start + np.arange(40), {"long_name": "generation"}))
    return ds.assign(
        orbit_H=(ds.R + 2 + np.sin(ds.time)).assign_attrs(long_name="host density"),
        orbit_P=(ds.R + 2 + np.cos(ds.time)).assign_attrs(long_name="parasitoid density"),
        lyapunov=ds.R - 3,
    )


def test_there_is_a_curve_for_each_model():
    ds = grid(timing=np.array(["egg", "pupal"], object), R=np.linspace(2, 9, 30))
    ds["suppression_limit"] = xr.DataArray([1, 2], dims="timing") / ds.R
    ax = ds.hostpara.plot()
    legend = legend_of(ax.figure)
    for line, timing in zip(ax.lines, ["egg", "pupal"], strict=True):
        np.testing.assert_array_equal(line.get_xdata(), ds.R)
        np.testing.assert_array_equal(line.get_ydata(), ds.suppression_limit.sel(timing=timing))
        assert to_hex(line.get_color()) == legend[f"timing = {timing}"]
    assert_tidy(ax.figure)


def test_a_model_with_nothing_to_draw_is_named():
    ds = grid(growth=np.array(["none", "ricker"], object), R=np.arange(9.0))
    ax = ds.assign(v=xr.DataArray([np.nan, 2], dims="growth") * ds.R).hostpara.plot()
    assert "no finite value for growth = none" in caption(ax)


def test_a_log_axis_stays_log_under_several_variables():
    ax = regions().hostpara.plot(["H_star", "lyapunov"], sel={"R": 4})
    assert ax.get_xscale() == "log"
    assert list(legend_of(ax.figure)) == ["mu = 0", "mu = 0.2", "H_star", "lyapunov"]
    assert [line.get_linestyle() for line in ax.lines[:4]] == ["-", "-", "--", "--"]


def test_a_standard_error_is_a_band():
    ds = grid(R=np.arange(10.0))
    ax = ds.assign(v=ds.R, v_se=0 * ds.R + 0.5).hostpara.plot("v")
    x, y = ax.collections[0].get_paths()[0].vertices.T
    assert set(x) == set(ds.R.values)
    np.testing.assert_array_equal(abs(y - x), 1)  # two standard errors


def test_an_interval_is_the_band_where_there_is_one():
    ds = grid(R=np.arange(10.0))
    ax = ds.assign(v=ds.R, v_se=ds.R, v_low=ds.R - 3, v_high=ds.R + 1).hostpara.plot("v")
    [band] = ax.collections
    x, y = band.get_paths()[0].vertices.T
    assert set(y - x) == {-3, 1}


def test_one_orbit_is_a_time_series_of_both_species():
    ds = orbits([2.0])
    ax = ds.hostpara.plot()
    assert list(legend_of(ax.figure)) == ["host density, H", "parasitoid density, P"]
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), ds.orbit_P[0])
    assert "R = 2" in caption(ax)


def test_a_phase_portrait_sets_parasitoids_against_hosts():
    ds = orbits([2.0, 3.0])
    _, ax = ds.hostpara.plot(kind="phase")
    np.testing.assert_array_equal(ax.lines[0].get_data(), [ds.orbit_H[1], ds.orbit_P[1]])
    assert (ax.get_title(), plain(ax.get_ylabel())) == ("R = 3", "parasitoid density, P")


def test_many_orbits_are_a_bifurcation_diagram_with_the_exponent_beneath():
    ds = orbits(np.linspace(2, 4, 25), start=100)
    top, bottom = ds.hostpara.plot()
    np.testing.assert_array_equal(top.lines[0].get_xdata(), np.repeat(ds.R, 40))
    np.testing.assert_array_equal(top.lines[0].get_ydata(), ds.orbit_H.values.ravel())
    np.testing.assert_array_equal(bottom.lines[0].get_ydata(), ds.lyapunov)
    assert_tidy(top.figure)
    assert top.get_xlim() == bottom.get_xlim()
    assert top.bbox.y0 > bottom.bbox.y1


def test_a_bifurcation_diagram_leaves_out_the_approach_from_the_start():
    ds = orbits(np.linspace(2, 4, 25)).drop_vars("lyapunov")
    ax = ds.hostpara.plot()
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), ds.orbit_H[:, 20:].values.ravel())
    assert "last 20 of 40" in caption(ax)


def test_shares_are_stacked_to_one():
    ds = regions()
    ax = ds.hostpara.plot(kind="shares", x="mu")
    assert list(legend_of(ax.figure)) == ["chaotic", "equilibrium", "host_only"]
    heights = np.reshape([bar.get_height() for bar in ax.patches], (3, 2))
    np.testing.assert_allclose(heights.sum(0), 1)
    np.testing.assert_allclose(heights[0], (ds.c * (1 - ds.mu) < 1).mean("c"))
    assert "Over all values of R, c" in caption(ax)


def test_one_point_is_written_out():
    ax = regions().hostpara.plot(sel={"R": 2, "c": 21, "mu": 0})
    words = [text.get_text() for text in ax.texts]
    written = dict(zip(words[::2], words[1::2], strict=True))
    assert (written["dynamics_class"], written["spectral_radius"]) == ("chaotic", "10.5")  # c/R


def test_a_label_is_never_read_as_mathematics():
    ds = grid(growth=np.array([r"$\broken$", "b"], object), R=np.arange(9.0))
    ax = ds.assign(v=xr.DataArray([1, 2], dims="growth") * ds.R).hostpara.plot()
    assert_tidy(ax.figure)
