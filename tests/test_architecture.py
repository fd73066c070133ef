import ast
import re
from pathlib import Path

import pytest

import hostpara
from hostpara import analyses
from hostpara.accessor import Accessor

ROOT = Path(__file__).parents[1]
# What each layer must not import: everything that comes after it in the flow of data.
LATER = ["spec", "plan", "store", "runner", "post", "plots", "report", "cli"]


def imports_of(folder):
    for path in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_the_kernels_know_nothing_of_the_pipeline():
    packages = {name.split(".")[0] for name in imports_of(ROOT / "kernels")}
    assert "numba" in packages
    assert not packages & {"hostpara", "dask", "distributed", "xarray", "zarr", "matplotlib"}


@pytest.mark.parametrize("layer", ["analyses", "spec", "runner", "post", "plots", "report"])
def test_data_flows_one_way(layer):
    later = LATER[LATER.index(layer) + 1 :] if layer in LATER else LATER
    used = set(imports_of(ROOT / "pipeline" / "hostpara" / layer))
    assert {name for name in used for x in later if name.startswith(f"hostpara.{x}")} == set()


def test_the_public_names_are_those_in_the_manual():
    manual = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8").split("## Python")[1]
    assert set(re.findall(r"^\| `(\w+)", manual, re.MULTILINE)) == set(hostpara.__all__)
    pages = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "docs").glob("*.md"))
    methods = [name for name in vars(Accessor) if not name.startswith("_")]
    assert [name for name in methods if f"{name}(" not in pages] == []


def test_links_in_the_manual_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / link).exists(), (page.name, link)


def test_the_manuals_analysis_needs_only_its_own_module(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    (tmp_path / "first.py").write_text(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[-1])
    monkeypatch.setattr(analyses, "__path__", [*analyses.__path__, str(tmp_path)])
    sweep = {
        "model": {"growth": "none"},
        "parameters": {"R": [2, 4], "c": 0},
        "first": {"scale": 3},
    }
    assert hostpara.run(sweep).first_H.values.tolist() == [3, 6]
