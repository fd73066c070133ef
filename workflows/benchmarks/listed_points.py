"""Cases, samples and an extension, each as a whole `hostpara run`, against the standard sweep."""

import re
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from _commands import hostpara
from _loops import STANDARD, STEPS, TRANSIENT, grid_points

ROUNDS = 3
DEMO = Path(__file__).parents[2] / "sweeps" / "demo.toml"
MODEL = '[model]\ngrowth = "hassell"\n'
DYNAMICS = f"[dynamics]\ntransient = {TRANSIENT}\nsteps = {STEPS}\n"
POINTS = int(np.prod([num for *_, num in STANDARD.values()]))


def grid(rows: int = 1, more_c: int = 0) -> str:
    """The standard sweep with `rows` times the values of R, and `more_c` among those of c."""
    axes = {
        x: np.linspace(a, b, n * (rows if x == "R" else 1)) for x, (a, b, n) in STANDARD.items()
    }
    added = np.random.default_rng(0).uniform(axes["c"].min(), axes["c"].max(), more_c)
    axes["c"] = np.sort([*axes["c"], *added])
    lines = (f"{name} = {values.tolist()}\n" for name, values in axes.items())
    return MODEL + DYNAMICS + "[parameters]\n" + "".join(lines)


def sample(n: int, analysis: str = DYNAMICS) -> str:
    drawn = (
        f'{x} = {{ distribution = "uniform", low = {low}, high = {high} }}\n'
        for x, (low, high, _) in STANDARD.items()
    )
    return MODEL + analysis + f"[sample]\nn = {n}\n[parameters]\n" + "".join(drawn)


def run(folder: Path, name: str, *flags: str) -> float:
    return hostpara(folder, "run", f"{name}.toml", *flags)


def against_the_grid(folder: Path) -> None:
    """The cases are the grid's own points, shuffled, with all their digits."""
    table = pd.DataFrame(grid_points(STANDARD).T, columns=list(STANDARD)).sample(
        frac=1, random_state=0
    )
    table.to_csv(folder / "cases.csv", index=False)
    table.insert(0, "name", [f"population {i}" for i in range(POINTS)])
    table.to_csv(folder / "named.csv", index=False)
    sweeps = {
        "grid": grid(),
        "cases": MODEL + DYNAMICS + '[cases]\nfile = "cases.csv"\n',
        "named": MODEL + DYNAMICS + '[cases]\nfile = "named.csv"\nlabel = "name"\n',
        "sample": sample(POINTS),
    }
    for name, text in sweeps.items():
        (folder / f"{name}.toml").write_text(text)
    run(folder, "grid")  # fills the cache
    # The sweeps take turns, so that a busy spell of the machine falls on all alike.
    times = [[run(folder, name, "--overwrite") for name in sweeps] for _ in range(ROUNDS)]
    best = dict(zip(sweeps, np.min(times, axis=0), strict=True))
    for name, seconds in best.items():
        print(f"{POINTS:,} points, {name:<6} {seconds:5.1f} s, ratio {seconds / best['grid']:.2f}")


def extension(folder: Path, title: str, first: str, more: str) -> None:
    """Starting up and copying the old results cost the same however dear a point is."""
    (folder / "first.toml").write_text(first)
    (folder / "more.toml").write_text(more)
    times = [
        (run(folder, "first", "--overwrite"), run(folder, "more", "-o", "first.zarr", "--extend"))
        for _ in range(ROUNDS)
    ]
    fresh, extended = np.min(times, axis=0)
    print(f"{title}: {fresh:.1f} s, a tenth more c {extended:.1f} s, ratio {extended / fresh:.2f}")
    shutil.rmtree(folder / "first.zarr")


def extensions(folder: Path) -> None:
    *_, values_of_c = STANDARD["c"]
    for rows in (1, 4):
        more = grid(rows, more_c=round(values_of_c / 10))
        extension(folder, f"{rows * POINTS:,} points", grid(rows), more)
    demo = DEMO.read_text(encoding="utf-8")
    c = tomllib.loads(demo)["parameters"]["c"]
    added = np.random.default_rng(0).uniform(c["start"], c["stop"], round(c["num"] / 10))
    more = re.sub(r"(?m)^c += (\{.*\})", rf"c = [\1, {', '.join(map(str, added))}]", demo)
    extension(folder, "the demo", demo, more)


def memory(folder: Path, n: int) -> None:
    """This one process is the driver and the workers too."""
    (folder / "many.toml").write_text(sample(n, "[stability]\n"))
    words, peak = [sys.executable, "-m", "hostpara", "run", "many.toml"], 0
    subprocess.run(
        [*words, "--set", "sample.n=64", "-o", "warm.zarr"],
        cwd=folder,
        check=True,
        capture_output=True,
    )
    started = time.perf_counter()
    with psutil.Popen(
        words, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
    assert process.returncode == 0
    print(
        f"{n:,} samples of [stability]: {time.perf_counter() - started:.1f} s, {peak / 1e6:.0f} MB"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        against_the_grid(Path(name))
        extensions(Path(name))
        memory(Path(name), 10**7)


if __name__ == "__main__":
    main()
