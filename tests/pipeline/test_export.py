import csv
import fcntl
import json
import os
import signal
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from hostpara import HostparaError, InputError, export
from support.pictures import AWKWARD, cases, edges, grid, indices, regions, samples
from support.processes import finish, running, wait_for


def table(path):
    return pd.read_csv(path, converters={"H_star": lambda text: float(text or "nan")})


@pytest.mark.parametrize("cells", [10**6, 700, 60])
def test_csv_has_each_point_once_with_exact_numbers_and_classes_as_words(
    tmp_path, monkeypatch, cells
):
    monkeypatch.setattr(export, "_CELLS_AT_ONCE", cells)
    ds = regions().isel(R=slice(3)).assign(limit=lambda ds: 1 / ds.R)
    ds.hostpara.export(tmp_path / "a.csv")
    rows = table(tmp_path / "a.csv")
    assert list(rows) == ["R", "c", "mu", *ds.data_vars] and len(rows) == ds.lyapunov.size
    back = rows.set_index(["R", "c", "mu"]).to_xarray()
    np.testing.assert_allclose(back.c, ds.c, rtol=1e-14)
    back = back.assign_coords(ds.coords)
    np.testing.assert_array_equal(back.H_star, ds.H_star)
    np.testing.assert_allclose(abs(back.limit - ds.limit), 0, atol=1e-15)
    chaotic = ds.hostpara.is_class("chaotic")
    assert chaotic.any() and not chaotic.all()
    np.testing.assert_array_equal(back.dynamics_class == "chaotic", chaotic)


def test_a_label_does_not_become_a_formula_but_a_negative_number_stays_one(tmp_path):
    labels = ["-H + 1", "+H", "=cmd()", "@x", 'min(H, "1")']
    ds = grid(growth=np.array(labels, object))
    ds.assign(v=("growth", [-1.5] * 5)).hostpara.export(tmp_path / "a.csv")
    with open(tmp_path / "a.csv", newline="") as file:
        rows = list(csv.reader(file))[1:]
    assert rows == [[text, "-1.5"] for text in [*("'" + x for x in labels[:4]), labels[4]]]


def test_series_get_rows_only_when_they_are_named_or_alone(tmp_path):
    ds = grid(R=[2.0, 3.0]).assign_coords(time=[0, 1, 2])
    ds = ds.assign(orbit_H=ds.R * ds.time, lyapunov=ds.R)
    for part, names, columns, count in [
        (ds, None, ["R", "lyapunov"], 2),
        (ds, ["lyapunov", "orbit_H"], ["R", "time", "lyapunov", "orbit_H"], 6),
        (ds[["orbit_H"]], None, ["R", "time", "orbit_H"], 6),
        (ds.sel(R=2), None, ["R", "lyapunov"], 1),
    ]:
        part.hostpara.export(tmp_path / "a.csv", names)
        rows = table(tmp_path / "a.csv")
        assert (list(rows), len(rows)) == (columns, count)


def test_netcdf_gives_back_the_dataset(tmp_path):
    ds = regions(timing=np.array(["egg", "pupal"], object), q=[1, np.inf])
    ds.chunk(R=5).hostpara.export(tmp_path / "a.nc")
    back = xr.load_dataset(tmp_path / "a.nc")
    xr.testing.assert_equal(back, ds)
    assert back.attrs == ds.attrs and back.c.attrs["scale"] == "log"
    assert back.stability.dtype == back.stability.flag_values.dtype == "int8"
    xr.testing.assert_equal(back.hostpara.is_class("stable"), ds.hostpara.is_class("stable"))


def test_csv_has_the_columns_of_the_cases_as_text_and_a_column_for_each_species(tmp_path):
    ds = cases([*AWKWARD, "a\r=1"])
    ds = ds.assign_attrs(spec=json.dumps(json.loads(ds.spec) | {"dynamics": {}}))
    ds["persists"] = ("case", "dynamics_species"), [[1, 0]] * 12
    ds.assign_coords(dynamics_species=["H", "P"]).hostpara.export(tmp_path / "a.csv")
    with open(tmp_path / "a.csv", newline="") as file:
        header, *rows = csv.reader(file)
    columns = ["case", "species", "R", "c", "timing", "source"]
    assert header == [*columns, "dynamics_class", "H_star", "persists_H", "persists_P"]
    assert [row[:2] for row in rows] == [[x, x] for x in ["'=1+1", *AWKWARD[1:], "a\n=1"]]
    assert [float(row[2]) for row in rows] == ds.R.values.tolist()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("ds", "count"),
    [
        (cases(AWKWARD, mu=[0, 1]).assign_attrs(title="=1+1").chunk(case=4), 11),
        (samples(50).chunk(sample=20), 50),
        (indices(mu=[0, 1]), 6),
        (edges(cases(AWKWARD)), 22),
        (edges(regions().isel(mu=0)).isel(edge=slice(0)), 0),
    ],
    ids=["cases", "samples", "indices", "edges", "no edges"],
)
def test_both_formats_carry_columns_and_answers(tmp_path, ds, count):
    ds.hostpara.export(tmp_path / "a.nc")
    back = xr.load_dataset(tmp_path / "a.nc")
    xr.testing.assert_equal(back, ds[list(ds.data_vars)])
    assert back.attrs == ds.attrs
    assert all(back[name].attrs == ds[name].attrs for name in back.coords)
    ds.hostpara.export(tmp_path / "a.csv")
    rows = pd.read_csv(tmp_path / "a.csv")
    assert set(rows) == {*back.variables, *back.dims} and len(rows) == count


def test_a_failed_export_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(ds, path):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (old := tmp_path / "a.csv").write_text("old")
    monkeypatch.setattr(export, "_write_csv", full_disk)
    with pytest.raises(HostparaError, match="No space"):
        regions().hostpara.export(old)
    with pytest.raises(InputError, match=r"\.csv or \.nc"):
        regions().hostpara.export(tmp_path / "a.xlsx")
    assert list(tmp_path.iterdir()) == [old] and old.read_text() == "old"


def test_netcdf_needs_no_lock_on_its_file(tmp_path):
    """HDF5 fails alike whether the file system refuses locks or somebody holds this one."""
    with open(tmp_path / f".{os.getpid()}.a.nc", "w") as draft:
        fcntl.flock(draft, fcntl.LOCK_EX)
        regions().hostpara.export(tmp_path / "a.nc")
    assert os.listdir(tmp_path) == ["a.nc"]
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "a.nc"), regions())


ON_A_FULL_DISK = """
import os, resource, numpy as np, xarray as xr, hostpara
values = np.random.default_rng(0).random((3, 200, 200))
ds = xr.Dataset({name: (("R", "c"), x) for name, x in zip("abd", values)})
ds = ds.assign_coords(R=np.arange(200.0), c=[f"label {i}" for i in range(200)])
ds.chunk(R=20).hostpara.export("a.nc")
size = os.path.getsize("a.nc")
for room in (0, 100, 3000, 20_000, size // 2, size - 30_000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, size))
    for part in (ds, ds.chunk(R=20)):
        try:
            part.hostpara.export("a.nc")
        except hostpara.HostparaError as error:
            print(error)
assert xr.load_dataset("a.nc").equals(ds)
"""


@pytest.mark.slow
def test_netcdf_on_a_full_disk_is_a_clear_error_wherever_the_room_ends(tmp_path):
    with running([sys.executable, "-c", ON_A_FULL_DISK], cwd=tmp_path) as process:
        status, output = finish(process)
    assert (status, output) == (0, f"cannot write {tmp_path / 'a.nc'}: File too large\n" * 12)
    assert os.listdir(tmp_path) == ["a.nc"]


ENDLESS_EXPORT = """
import pathlib, signal, sys, time, dask.array, xarray as xr, hostpara
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)
def slowly(block):
    pathlib.Path("begun").touch()
    time.sleep(0.1)
    return block
zeros = dask.array.zeros(5000, chunks=1)
xr.Dataset({"v": ("R", zeros.map_blocks(slowly, meta=zeros))}).hostpara.export(sys.argv[1])
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "number"),
    [("a.nc", signal.SIGTERM), ("a.csv", signal.SIGHUP), ("a.nc", signal.SIGINT)],
)
def test_a_stopped_export_leaves_the_old_file_and_no_other(tmp_path, name, number):
    (old := tmp_path / name).write_text("old")
    with running([sys.executable, "-c", ENDLESS_EXPORT, name], cwd=tmp_path) as process:
        wait_for((tmp_path / "begun").exists, process)
        assert list(tmp_path.glob(".*"))
        process.send_signal(number)
        assert finish(process)[0] == -number
    assert sorted(os.listdir(tmp_path)) == [name, "begun"] and old.read_text() == "old"
