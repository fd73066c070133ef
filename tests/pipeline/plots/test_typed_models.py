"""Pictures and answers go by a typed model's own names, and its own kind of time."""

import json

import numpy as np
import pytest
import xarray as xr

from hostpara_kernels.classes import Dynamics, Stability
from support.pictures import caption, figures_closed, flagged, grid, legend_of  # noqa: F401

FLOW = {
    "kind": "ode",
    "equations": {"Z": "", "N": ""},
    "species": {"prey": ["N"], "hunter": ["Z"]},
    "outputs": {"total": "N + Z"},
}


def of_the_flow(ds, **fixed):
    axes = {x: ds[x].values.tolist() for x in ("a", "N_0", "Z_0") if x in ds.dims}
    tables = {"model": FLOW, "parameters": axes | fixed}
    ds = ds.assign_coords(species=("species", ["prey", "hunter"], {"long_name": "species"}))
    return ds.assign_attrs(spec=json.dumps(tables), parameters=json.dumps(fixed))


@pytest.fixture
def waves():
    """N swings between 2 − a and 2 + a, and is sampled only ten times in a cycle."""
    ds = grid(a=np.linspace(0, 1, 21), time=100 + np.arange(200) * 0.61)
    N, Z = ((2 + ds.a * wave(ds.time)).drop_attrs(deep=False) for wave in (np.sin, np.cos))
    ds = ds.assign(orbit_N=N.assign_attrs(long_name="N"), orbit_Z=Z.assign_attrs(long_name="Z"))
    return of_the_flow(ds, r=2.0, N0="N_0", N_0=1.0)


def test_the_bifurcation_diagram_of_a_flow_has_its_peaks_and_troughs(waves):
    ax = np.ravel(waves.hostpara.plot("orbit_N"))[0]
    a, N = ax.lines[0].get_data()
    assert set(a) == set(waves.a.values)
    np.testing.assert_allclose(abs(N - 2), a, atol=0.005)
    assert "Held fixed: kind = ode, r = 2, N_0 = 1." in caption(ax)


def test_the_orbit_of_a_flow_is_a_curve_and_its_states_go_by_their_names(waves):
    orbit = waves.sel(a=1)
    assert orbit.hostpara.plot(kind="phase").lines[0].get_linestyle() == "-"
    assert list(legend_of(orbit.hostpara.plot().figure)) == ["Z", "N"]


def test_the_host_is_the_first_species():
    ds = grid(a=[1.0, 2.0])
    stable = flagged(xr.full_like(ds.a, Stability.STABLE, int), Stability)
    ds = of_the_flow(ds.assign(stability=stable, N_star=1 / ds.a, Z_star=1 * ds.a))
    assert ds.hostpara.lowest_stable().N_star == 0.5
    ds["dynamics_class"] = flagged(xr.full_like(ds.a, Dynamics.HOST_ONLY, int), Dynamics)
    assert "only the first species, prey, is left" in caption(ds.hostpara.plot("dynamics_class"))


def test_basins_over_starts_with_an_underscore_show_a_limit_cycle_and_have_margins():
    starts = np.linspace(0, 1, 11)
    ds = grid(Z_0=starts, N_0=starts, attractor=[0], attractor_point=np.arange(8))
    one, angle = xr.ones_like(ds.attractor), ds.attractor_point * np.pi / 4
    ds = of_the_flow(
        ds.assign(
            basin=xr.where(ds.Z_0 + 0 * ds.N_0 < 0.85, 0, -3),
            n_attractors=2,
            basin_unresolved=0.0,
            basin_fraction=0.8 * one,
            attractor_class=flagged(one * Dynamics.PERIODIC, Dynamics),
            attractor_period=one,
            attractor_Z=one * (0.5 + 0.1 * np.cos(angle)),
            attractor_N=one * (0.5 + 0.1 * np.sin(angle)),
            **{f"attractor_mean_{x}": 0.5 * one for x in ("Z", "N", "total")},
        )
    )
    ax = ds.hostpara.plot()
    assert "limit cycle (80%)" in legend_of(ax.figure) and ax.lines[0].get_xdata().size == 8
    assert ds.hostpara.basin_margin().item() == pytest.approx(0.3)
