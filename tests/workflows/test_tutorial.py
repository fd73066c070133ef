"""The tutorial and the examples do what they say."""

import doctest
import re
import runpy
import sys
import tomllib
from pathlib import Path

import pytest

import hostpara
from hostpara.cli import main
from support import known
from support.pictures import figures_closed  # noqa: F401

pytestmark = pytest.mark.slow

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run_page(name):
    """Returns its blocks of code, each with its language."""
    blocks = re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs" / name).read_text("utf-8"), re.S)
    for language, code in blocks:
        if language == "toml":
            Path("release.toml").write_text(code)
        for line in code.splitlines() if language == "sh" else ():
            with pytest.raises(SystemExit) as ended:
                main(line.partition("#")[0].split()[1:])
            assert ended.value.code == 0, line
    session = "\n".join(code for language, code in blocks if language == "pycon")
    examples = doctest.DocTestParser().get_doctest(session, {}, name, None, 0)
    result = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples)
    assert result.attempted and not result.failed
    return blocks


def test_the_tutorial_runs_as_it_is_written():
    assert {language for language, _ in run_page("tutorial.md")} == {"toml", "sh", "pycon"}
    assert all(Path(f"release.{ending}").stat().st_size for ending in ("png", "html", "csv"))


def test_the_page_on_cases_and_samples_runs_as_it_is_written():
    blocks = run_page("cases-and-samples.md")
    Path("pests.csv").write_text(dict(blocks)["text"])
    table, sample = (tomllib.loads(code) for language, code in blocks if language == "toml")
    shown, shipped = hostpara.run(table), hostpara.open("pest_table.zarr")
    assert shown.H_star.equals(shipped.H_star.sel(case=shown.case))
    assert hostpara.run(sample, "seven_parameters.zarr").sizes["sample"] == 36_864


def example(name, store, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [name, store])
    runpy.run_path(str(ROOT / "workflows" / "examples" / name), run_name="__main__")
    return capsys.readouterr().out


def test_the_example_of_suppression(monkeypatch, capsys):
    axes = {"R": [2], "c": {"start": 2, "stop": 4, "step": 0.001}}
    hostpara.run({"model": {"growth": "beverton_holt"}, "parameters": axes, "stability": {}}, "a")
    out = example("best_suppression.py", "a", monkeypatch, capsys)
    # The edge of stability, solved in 40 digits. The limit is equation 37 of Singh, "Fundamental
    # limits of parasitoid-driven host population suppression", whose text misprints it as 20%.
    assert f"{known.LIMIT:.4}" in out and f"c = {known.C_CRITICAL:.4}" in out


def test_the_example_of_insecurity(monkeypatch, capsys):
    starts = {"start": 0.02, "stop": 1, "num": 50}
    sweep = {
        "model": {"growth": "beverton_holt", "escape": "type3", "timing": "simultaneous"},
        "parameters": {"R": 7, "c": 15.6, "Th": "2.5 / c", "H0": starts, "P0": starts},
        "basins": {},
    }
    hostpara.run(sweep, "a")
    assert "basin_entropy" in example("safe_release.py", "a", monkeypatch, capsys)
    assert Path("insecurity.png").stat().st_size
