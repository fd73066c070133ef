"""`python -m support.with_toys` is the hostpara command, with the toy analyses added.

A Dask worker gets them with `--preload support.with_toys`.
"""

from pathlib import Path

from hostpara import analyses
from hostpara.cli import main

TOYS = str(Path(__file__).with_name("toys"))


def dask_setup(worker=None):
    analyses.__path__.append(TOYS)


if __name__ == "__main__":
    dask_setup()
    main()
