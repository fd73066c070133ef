"""The bits of every analysis, to compare between processors.

`python -m support.bits FILE [CASE[:ANALYSIS]...]` saves them, by default of the quick cases.
`python -m support.bits --compare FILE FILE` lists what differs between two architectures.
"""

import sys

import numpy as np

import hostpara
from support import records
from support.recorded_sweeps import CASES, SHORT, span

QUICK = [name for name, case in CASES.items() if case.quick]
# The synchrony has six digits, from an FFT that SciPy rounds differently on ARM.
SINGLE_PRECISION = 1e-6
# Every function that a formula may hold, and log axes both rounded and too fine to round.
DERIVED = {
    "model": {"growth": "ricker"},
    "parameters": {
        "r": span(0.4, 3, 60),
        "x": span(0.5, 8, 7) | {"scale": "log"},
        "y": span(1.7, 1.7 + 1e-9, 5) | {"scale": "log"},
        "R": "exp(r)",
        "c": "x^y * (2 + sin(r) * cos(x)) * tanh(r)",
        "K": "log(1 + x) + log1p(r) + log10(2*y) + r^(1/3)",
        "k": "expm1(r/3) * exp(0.37)",
    },
    "stability": {},
    "dynamics": SHORT,
    "orbit": {"transient": 100, "steps": 4},
}


def each_result(cases):
    derived = hostpara.run(DERIVED).variables
    yield {f"derived {name}": x.values for name, x in derived.items() if x.dtype.kind in "fi"}
    for case in cases:
        name, *chosen = case.split(":")
        for analysis in chosen or CASES[name].analyses:
            yield records.computed(name, analysis)


def computed(cases):
    return {key: values for result in each_result(cases) for key, values in result.items()}


def differences(ours, theirs, across_architectures=False):
    """A line for each variable that differs. Any NaN equals any other."""
    lines = [f"{key}: missing" for key in sorted(ours.keys() ^ theirs.keys())]
    for key in sorted(ours.keys() & theirs.keys()):
        a, b = ours[key], theirs[key]
        differs = ((a != b) | (np.signbit(a) != np.signbit(b))) & ~(np.isnan(a) & np.isnan(b))
        if across_architectures and " lattice_synchrony" in key:
            differs &= ~np.isclose(a, b, SINGLE_PRECISION, SINGLE_PRECISION)
        if differs.any():
            gap = np.max(abs(a[differs] - b[differs]))
            lines.append(f"{key}: {differs.sum()} of {a.size} differ, by up to {gap:.1e}")
    return lines


if __name__ == "__main__":
    first, *rest = sys.argv[1:]
    if first == "--compare":
        ours, theirs = (dict(np.load(file)) for file in rest)
        lines = differences(ours, theirs, across_architectures=True)
        print(*lines, f"{len(ours) - len(lines)} of {len(ours)} variables agree", sep="\n")
        sys.exit(bool(lines))
    results = {}
    for result in each_result(rest or QUICK):
        results |= result
        np.savez(first, **results)  # each time, since an emulated run is long
