"""Every real analysis gives a point the same bits in a grid, a table, a sample or an extension."""

import pytest

import hostpara
from support.toy_sweeps import assert_same_bits

pytestmark = pytest.mark.slow

SHORT = {"transient": 200, "steps": 300}
ANALYSES = {
    "stability": {},
    "suppression": {},
    "dispersal": {},
    "noise": {},
    "dynamics": SHORT,
    "invasion": {"transient": 200, "steps": 1000},
    "orbit": {"transient": 50, "steps": 5},
    "basins": SHORT | {"samples": 16, "points": 4},
    "lattice": {"size": 4, "transient": 20, "steps": 40, "replicates": 2},
    "ensemble": {"paths": 8, "duration": 30},
}
RANGES = {"R": (8, 25), "c": (1, 6), "H0": (0.2, 0.9), "d_h": (0.1, 0.9), "cv_R": (0.05, 0.2)}


def run(model, parameters, store=None, extend=False, **tables):
    sweep = {"model": model, "parameters": parameters, **ANALYSES, **tables}
    return hostpara.run(sweep, store, extend=extend)


def assert_same_point(left, right):
    assert set(right.data_vars) <= set(left.data_vars)
    for name in right.data_vars:
        assert left[name].values.tobytes() == right[name].values.tobytes(), name


def test_a_case_a_sample_and_a_grid_point():
    drawn = {x: {"distribution": "uniform", "low": a, "high": b} for x, (a, b) in RANGES.items()}
    sample = run({"growth": "ricker"}, drawn, sample={"n": 3})
    rows = [{x: float(sample[x][i]) for x in RANGES} | {"growth": "ricker"} for i in range(3)]
    other = rows[0] | {"growth": "hassell", "q": 3}
    table = run({}, {}, cases=[other, *rows])
    for i, row in enumerate(rows):
        values = {x: row[x] for x in RANGES}
        grid = run({"growth": "ricker"}, values | {"R": [2, row["R"]], "d_h": [0, row["d_h"]]})
        point = grid.isel(R=1, d_h=1)
        assert_same_point(sample.isel(sample=i), point)
        assert_same_point(table.isel(case=i + 1), point)
    alone = run({"growth": "hassell"}, {x: other[x] for x in (*RANGES, "q")})
    assert_same_point(table.isel(case=0), alone)


@pytest.mark.parametrize("replicates", [1, 2])
def test_an_extended_store_and_a_fresh_run(tmp_path, replicates):
    old = {"R": [4, 18], "c": 3, "d_h": [0.1, 0.5], "d_p": 0.8, "cv_R": 0.1}
    new = {"d_p": [0.2, 0.8], "c": [3, 1.5], "R": [18, 9, 4], "d_h": [0.1, 0.3, 0.5], "cv_R": 0.1}
    lattice, store = ANALYSES["lattice"], tmp_path / "out.zarr"
    run({"growth": "ricker"}, old, store, lattice=lattice | {"replicates": replicates})
    larger = {"model": {"growth": ["beverton_holt", "ricker"]}, "parameters": new}
    larger["lattice"] = lattice | {"replicates": 3}
    assert_same_bits(run(**larger, store=store, extend=True), run(**larger))
