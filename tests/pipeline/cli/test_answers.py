"""`hostpara sensitivity` and `hostpara refine`."""

import pandas as pd
import pytest
import xarray as xr

import hostpara
from support.processes import hostpara as hostpara_command

SWEEP = {
    "model": {"growth": "beverton_holt"},
    "parameters": {"R": [2, 10], "c": [0.5, 2, 3.3, 6], "mu": [0, 0.05]},
    "stability": {},
    "dynamics": {},
}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("answers") / "plane.zarr"
    hostpara.run(SWEEP, path)
    return path


def rows(output):
    return [line.split() for line in output.splitlines()]


def test_sensitivity_lists_what_matters_most_first(command, store, tmp_path):
    # At c = 3.3, only R = 2 without a refuge cycles: a product of two fair coins.
    status, output, errors = command(f"sensitivity {store} stable --sel c=3.3")
    assert (status, errors) == (0, "") and "stability = stable" in output
    assert ["R", "0.333", "0.667"] in rows(output)
    file = tmp_path / "indices.csv"
    _, output, _ = command(f"sensitivity {store} stability=stable,neutral -o {file}")
    assert rows(output)[3][0] == "c"
    assert pd.read_csv(file).columns.tolist() == ["parameter", "first", "total", "missing"]


def test_sensitivity_says_why_indices_are_missing(command, store):
    status, output, errors = command(f"sensitivity {store} H_star --keep R")
    assert status == 0 and "nan" in output
    assert errors.startswith("warning: H_star has no finite value at 25%") and "--fill" in errors
    status, output, errors = command(f"sensitivity {store} H_star --keep R --fill 1")
    assert (status, errors) == (0, "") and "nan" not in output


def test_refine_lists_the_edges(command, store, tmp_path):
    file = tmp_path / "edges.nc"
    status, output, _ = command(f"refine {store} stability --along c --sel mu=0 -o {file}")
    assert status == 0 and "4 edges of stability along c" in output
    assert ["2", "3.108012", "stable", "unstable_complex", "yes"] in rows(output)
    with xr.open_dataset(file) as edges:
        assert edges.edge_clean.all() and edges.hostpara.is_class("stable").any()


@pytest.mark.slow
def test_refine_says_what_is_not_clean_and_when_there_is_nothing(command, store):
    _, output, _ = command(f"refine {store} dynamics_class --along c --sel R=2 --sel mu=0")
    assert "no: 3.10" in output and "Not one clean change" in output
    _, output, _ = command(f"refine {store} stability --along R --sel c=2")
    assert "never changes" in output


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("sensitivity {} stability", "name one class"),
        ("sensitivity {} H_star -o bars.txt", ".png"),
        ("refine {} stability --along c --tolerance 0", "above 0"),
        ("refine {} stability --along c --workers 2 --scheduler x", "--workers is for local"),
    ],
)
def test_bad_input_is_refused(command, store, line, advice):
    status, output, errors = command(line.format(store))
    assert (status, output) == (2, "") and advice in errors


@pytest.mark.slow
def test_refine_on_a_cluster(command, store):
    from distributed import LocalCluster

    line = f"refine {store} stability --along c"
    quiet = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=1, **quiet) as cluster:
        status, output = hostpara_command(*line.split(), "--scheduler", cluster.scheduler_address)
    assert (status, output) == command(line)[:2]


@pytest.mark.slow
def test_sensitivity_of_a_sample_has_intervals_and_bars(command, tmp_path):
    drawn = {"distribution": "uniform", "low": 2, "high": 4}
    sample = {"n": 64, "sensitivity": True}
    sweep = SWEEP | {"parameters": {"R": drawn, "c": drawn}, "sample": sample}
    hostpara.run(sweep, store := tmp_path / "sample.zarr")
    status, output, _ = command(f"sensitivity {store} H_star -o {tmp_path / 'bars.png'}")
    assert status == 0 and (tmp_path / "bars.png").stat().st_size
    assert "95% intervals" in output and rows(output)[3][0] == "c"
