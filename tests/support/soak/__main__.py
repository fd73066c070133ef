"""`make soak`."""

import argparse
import contextlib
import gc
import tempfile
import time
from collections import Counter

from support.bucket import serving
from support.soak.places import InFolder, OnS3
from support.soak.rounds import Soak
from support.with_toys import dask_setup

parser = argparse.ArgumentParser(description="Strike commands, and check the stores they leave.")
parser.add_argument("--faults", type=int, default=1000)
parser.add_argument("--seed", type=int, default=0)
options = parser.parse_args()


def show_progress(tally):
    print(f"\r{tally.total():,} of {options.faults:,} faults", end="", flush=True)


dask_setup()
started = time.monotonic()
with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), serving() as server:
    places = [InFolder(), OnS3(server), *[InFolder()] * 3]  # a round on S3 takes far longer
    soak = Soak()
    gc.freeze()  # or each collection would search every module, and make a fork copy them
    tally = soak.run(places, options.faults, options.seed, show_progress)
print(f" in {time.monotonic() - started:.0f} s, and every check held.")
for column in zip(*tally.elements(), strict=True):
    print(", ".join(f"{name}: {count}" for name, count in Counter(column).most_common()))
