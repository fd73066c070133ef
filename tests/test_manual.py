import re
from pathlib import Path

import hostpara
from hostpara.accessor import Accessor

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("*.md"), *(ROOT / "docs").glob("*.md")]


def text_of(page):
    return page.read_text(encoding="utf-8")


def test_the_public_names_are_those_in_the_manual():
    manual = text_of(ROOT / "docs" / "commands.md").split("## Python")[1]
    assert set(re.findall(r"^\| `(\w+)", manual, re.MULTILINE)) == set(hostpara.__all__)
    pages = "".join(map(text_of, PAGES))
    methods = [name for name in dir(Accessor) if not name.startswith("_")]
    assert methods and [name for name in methods if f"{name}(" not in pages] == []


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_in_the_manual_lead_somewhere():
    pattern = r"\]\((?!http)([^)#]*)#?([^)]*)\)"
    links = [(page, *link) for page in PAGES for link in re.findall(pattern, text_of(page))]
    assert len(links) > len(PAGES)
    for page, path, anchor in links:
        target = page.parent / path if path else page
        assert target.exists(), (page.name, path)
        assert not anchor or anchor in anchors_of(target), (page.name, path, anchor)


def test_the_files_that_guide_a_contributor_exist():
    guides = text_of(ROOT / "CONTRIBUTING.md") + text_of(ROOT / "docs" / "architecture.md")
    paths = set(re.findall(r"`(\w[\w/]*(?:/|\.py))`", guides)) - {"__init__.py"}
    roots = [ROOT, ROOT / "kernels/hostpara_kernels", ROOT / "pipeline/hostpara", ROOT / "tests"]
    missing = {path for path in paths if not any((root / path).exists() for root in roots)}
    assert paths and missing <= {"pipeline/hostpara/analyses/first.py"}, (
        "only the recipe's file is to come"
    )
