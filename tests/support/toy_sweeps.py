"""Sweeps of the toy analysis, and runs with a chosen size of block."""

import json
from pathlib import Path

import pytest

from hostpara import analyses, spec
from hostpara.plan import make_plan
from hostpara.runner.driver import WHOLE, execute
from hostpara.runner.local import Threads
from hostpara.runner.progress import Progress
from hostpara.store.files import Memory, locate
from hostpara.store.preparation import prepare
from hostpara.store.reader import load_dataset
from support.with_toys import TOYS


@pytest.fixture(autouse=True)
def toys(monkeypatch, tmp_path):
    """Import this to give a module's tests the toy analyses, and a folder to work in."""
    monkeypatch.setattr(analyses, "__path__", [*analyses.__path__, TOYS])
    monkeypatch.chdir(tmp_path)


def toy_sweep(rows=8, columns=3, **options):
    """R = 2, 3, … by c = 1, 2, …. A point's declared cost makes it a block of its own."""
    return {
        "model": {"growth": "ricker"},
        "parameters": {
            "R": {"start": 2, "stop": rows + 1, "num": rows},
            "c": {"start": 1, "stop": columns, "num": columns},
        },
        "toy": {"seconds": 1.0, **options},
    }


def two_toys(rows=4, columns=2, **options):
    """[edition] comes first, with a block for each R, and then [toy]."""
    return toy_sweep(rows, columns) | {"edition": options}


def later_release(monkeypatch, table="edition", **changes):
    """Change an analysis as a later hostpara might: by default, to version 2 of its numerics."""
    for name, value in (changes or {"numerics_version": 2}).items():
        monkeypatch.setattr(analyses.load(table), name, value)


def files_in(folder):
    """Each file with its content, and what would change if it were written again."""
    return {
        path.relative_to(folder).as_posix(): (path.read_bytes(), path.stat().st_mtime_ns)
        for path in Path(folder).rglob("*")
        if path.is_file()
    }


def real_sweep(rows=16, columns=12):
    """Compiled kernels, over equilibria, cycles and deep troughs."""
    return {
        "model": {"growth": "beverton_holt"},
        "parameters": {
            "R": {"start": 1.5, "stop": 12, "num": rows},
            "c": {"start": 0.5, "stop": 60, "num": columns, "scale": "log"},
            "k": "R^0.1",
        },
        "dynamics": {"transient": 200, "steps": 500, "max_steps": 4000},
    }


def start_store(store, sweep, cells):
    """Make an empty store with small blocks, which any later run adopts."""
    prepare(locate(store), make_plan(spec.load(sweep), cells))


def write_toml(path, document):
    def shown(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f"{key} = {shown(x)}" for key, x in value.items()) + "}"
        return json.dumps(value)

    with open(path, "w") as file:
        file.writelines(f"{key} = {shown(value)}\n" for key, value in document.items())
    return str(path)


def run_to(files, sweep, cells=None, workers=2, shard=WHOLE, overwrite=False, recompute=()):
    files = locate(files) if isinstance(files, str) else files
    plan = make_plan(spec.load(sweep), cells)
    threads = Threads(workers)
    store = prepare(files, plan, overwrite, recompute, threads.check)
    return execute(store, threads, Progress(), shard)


def run_in_blocks(sweep, cells, workers=2):
    run_to(files := Memory(), sweep, cells, workers)
    return load_dataset(files)


def assert_same_bits(left, right):
    assert set(left.variables) == set(right.variables)
    for name in left.data_vars:
        assert left[name].dims == right[name].dims, name
        assert left[name].values.tobytes() == right[name].values.tobytes(), name
    for name in left.coords:
        assert left[name].variable.equals(right[name].variable), name
