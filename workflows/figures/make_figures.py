"""Reproduce the papers' figures, and the table of their numbers, from the files in sweeps/."""

import argparse
import time
from pathlib import Path

import abrupt_loss
import elias
import headline
import hu_prim
import lattice_suppression
import matplotlib
import open_question
import published
import release_size
import singh_2023
import singh_density
import singh_stochastic
from matplotlib import pyplot
from matplotlib.figure import Figure
from PIL import Image
from sheet import STORES, STYLE

PAPERS = (singh_2023, singh_density, hu_prim, singh_stochastic, elias)
STUDIES = (open_question, abrupt_loss, release_size, lattice_suppression, headline)
FIGURES = {name: figure for x in (*PAPERS, *STUDIES) for name, figure in x.FIGURES.items()}
TABLE = "published"


def save(figure: Figure, path: Path) -> None:
    figure.savefig(path, dpi=110)
    pyplot.close(figure)
    # The figures are opaque, and without an alpha channel the files are a tenth smaller.
    with Image.open(path) as image:
        opaque = image.convert("RGB")
    opaque.save(path, optimize=True)


def main() -> None:
    everything = [*FIGURES, TABLE]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"default: all of {', '.join(everything)}")
    parser.add_argument("-o", "--output", type=Path, default=STORES.parent, metavar="FOLDER")
    arguments = parser.parse_args()
    for name in set(arguments.names) - set(everything):
        parser.error(f"there is no figure {name}; the choices are {', '.join(everything)}")
    matplotlib.use("agg")
    matplotlib.rcParams.update(STYLE)
    for folder in (arguments.output, STORES):
        folder.mkdir(parents=True, exist_ok=True)
    for name in arguments.names or everything:
        start = time.monotonic()
        path = STORES.parent / f"{name}.md" if name == TABLE else arguments.output / f"{name}.png"
        if name == TABLE:
            path.write_text(published.table(), encoding="utf-8")
        else:
            save(FIGURES[name](), path)
        print(f"{path} ({time.monotonic() - start:.0f} s)", flush=True)


if __name__ == "__main__":
    main()
