"""A store of 1e8 points is drawn and summed up in little memory."""

import json
import subprocess
import sys

import numpy as np
import pytest

import hostpara
from hostpara.runner.driver import Shard
from hostpara.store import keys
from hostpara.store.chunks import chunk_name, encode_results
from hostpara.store.files import locate
from hostpara.store.manifest import read_manifest
from hostpara.store.records import Record
from hostpara_kernels.classes import Dynamics, Stability
from support.toy_sweeps import run_to

pytestmark = pytest.mark.slow

SIDE = {"start": 2, "stop": 9, "num": 1000}
SWEEP = {
    "model": {"growth": "ricker"},
    "parameters": {"R": SIDE, "c": SIDE, "mu": {"start": 0, "stop": 0.99, "num": 100}},
    "stability": {},
    "dynamics": {},
}
FILLING = {
    "dynamics_class": Dynamics.EQUILIBRIUM,
    "stability": Stability.STABLE,
    "spectral_radius": 0.5,
    "H_star": 0.25,
}
# Unlike ru_maxrss, this does not start from the peak of the parent process.
PEAK = """
import atexit, re
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]))
"""


def filled(store, sound, sweep=SWEEP):
    """The real layout, with made-up chunks. Those that are not `sound` fail when they are read."""
    run_to(str(store), sweep, shard=Shard(0, 10**6))
    for name, value in FILLING.items():
        array = json.loads((store / name / "zarr.json").read_text())
        chunk = array["chunk_grid"]["configuration"]["chunk_shape"]
        content = encode_results(np.full(chunk, value, array["data_type"]))
        for index in np.ndindex(*(-(-n // c) for n, c in zip(array["shape"], chunk, strict=True))):
            mus = range(index[2] * chunk[2], (index[2] + 1) * chunk[2])
            (store / name / chunk_name(index)).write_bytes(content if sound(mus) else b"damaged")
    # A chunk is shown only if its block has a record.
    manifest = read_manifest(locate(str(store)))
    record = Record({}, None, manifest.identity, checksums=None).encode()
    for block in range(manifest.layout.blocks):
        (store / keys.record(block)).write_bytes(record)
    return store


def measured(code):
    """What the code prints, and its peak memory in MB."""
    done = subprocess.run([sys.executable, "-c", PEAK + code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    *lines, peak = done.stdout.splitlines()
    print(f"peak: {int(peak) * 1024e-6:.0f} MB")
    return lines, int(peak) * 1024e-6


@pytest.mark.skipif(sys.platform != "linux", reason="peak memory is read from /proc")
class TestLargeStore:
    def test_a_plot_reads_only_its_slice(self, tmp_path):
        store = filled(tmp_path / "a.zarr", lambda mus: 30 in mus)
        words = ["plot", str(store), "--sel", "mu=0.3", "-o", str(tmp_path / "a.png")]
        lines, peak = measured(f"from hostpara.cli import main; main({words})")
        assert lines[-1].startswith("Wrote") and peak < 500
        with pytest.raises(AssertionError, match="damaged"):
            measured(f"from hostpara.cli import main; main({[*words[:3], 'mu=0.9', *words[4:]]})")

    def test_a_plane_of_1e8_points_is_thinned(self, tmp_path):
        side = SIDE | {"num": 10_000}
        plane = SWEEP | {"parameters": {"R": side, "c": side, "mu": [0]}}
        words = ["plot", str(filled(tmp_path / "a.zarr", lambda mus: True, plane))]
        words += ["-o", str(tmp_path / "a.png")]
        lines, peak = measured(f"from hostpara.cli import main; main({words})")
        assert "Showing 1,024 of the 10,000 values of R." in lines and peak < 500

    def test_answers_need_a_few_chunks_at_a_time(self, tmp_path):
        store = filled(tmp_path / "a.zarr", lambda mus: True)
        lines, peak = measured(
            f"import hostpara; ask = hostpara.open({str(store)!r}).hostpara\n"
            "print(float(ask.shares(along='mu').sel({'class': 'equilibrium'}).min()))\n"
            "print(ask.lowest_stable().compute().H_star.item())\n"
            "print(int(ask.boundary('equilibrium', along='c').count()))"
        )
        assert lines == ["1.0", "0.25", "0"] and peak < 500  # H_star alone is 800 MB

    def test_ten_million_samples_are_drawn_reported_and_exported(self, tmp_path):
        drawn = {"distribution": "uniform", "low": 2, "high": 9}
        sweep = {"model": {"growth": "ricker"}, "parameters": {"R": drawn, "c": drawn}}
        sweep |= {"sample": {"n": 10**7, "method": "random"}, "stability": {}}
        hostpara.run(sweep, store := str(tmp_path / "a.zarr"))
        for words, said in [
            (["plot", store, "H_star", "-o", f"{store}.png"], "20,000 of the 10,000,000"),
            (["report", store, "-o", f"{store}.html"], "4,096 of 10,000,000"),
            (["export", store, f"{store}.nc", "stability"], "sample (10,000,000)"),
        ]:
            lines, peak = measured(f"from hostpara.cli import main; main({words})")
            assert said in " ".join(lines) and peak < 600  # the results alone are 900 MB
