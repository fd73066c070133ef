"""Compare `[dynamics]`, at its default options, with independent long runs at random points."""

import argparse
import hashlib
import os
import pickle
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from families import FAMILIES, Family
from reference import Outcome, follow
from sampling import draw
from verdicts import Answer, Verdict, judge

import hostpara

# The share of a family that chaotic transients must stay under.
MOST_TRANSIENTS = 0.002
# The share that may be undecided where a rare parasitoid is known to decline.
MOST_UNDECIDED_WHEN_RARE = 0.25
# The distance in logarithms from a start to its copies: a few thousand roundings.
NUDGE = 1e-12
# A unit of time costs far more than a generation. The first look is still twice `max_steps`.
SHORTER_FLOWS = 8
# All that the points and their references depend on, beside the seed and the family's name.
SOURCES = "audit families flows integration logs maps orbits reference sampling"


@dataclass(frozen=True)
class Case:
    point: dict[str, float]
    answer: Answer
    verdict: Verdict
    truth: Outcome


def answers(family: Family, parameters: dict[str, Any]) -> list[Answer]:
    sweep = {"model": family.model, "parameters": parameters, "dynamics": {}}
    ds = hostpara.run(sweep, workers=1, progress=False)
    flags = ds.dynamics_class.attrs
    names = dict(zip(flags["flag_values"], flags["flag_meanings"].split(), strict=True))
    persists = ds.persists.sel(species=list(family.species)).transpose("point", "species")
    columns = (ds.dynamics_class, ds.period, persists, ds.lyapunov, ds.cycle_length)
    rows = zip(*(column.values.tolist() for column in columns), strict=True)
    return [Answer(names[kind], period, tuple(p), *rest) for kind, period, p, *rest in rows]


def audit(name: str, count: int | None, seed: int, cache: Path | None = None) -> list[Case]:
    """Judge a family. `cache` is a folder that keeps its points and references, never answers."""
    family = FAMILIES[name]
    count = count or family.points
    source = b"".join(
        Path(__file__).with_name(f"{module}.py").read_bytes() for module in SOURCES.split()
    )
    file = cache and cache / f"{name}-{seed}-{hashlib.sha256(source).hexdigest()[:16]}.pickle"
    kept = pickle.loads(file.read_bytes()) if file and file.exists() else {}
    if count not in kept:
        kept[count] = draw(family, count, seed)
    parameters, points = kept[count]

    def look(i: int, copy: int, generations: int) -> Outcome:
        if (i, copy, generations) not in kept:
            start = family.start(points[i])
            start += NUDGE * np.random.default_rng(copy).normal(size=len(start)) * (copy > 0)
            kept[i, copy, generations] = follow(
                family.system(points[i]),
                start,
                generations // (SHORTER_FLOWS if family.is_flow else 1),
            )
        return kept[i, copy, generations]

    cases = [
        Case(points[i], answer, *judge(answer, partial(look, i)))
        for i, answer in enumerate(answers(family, parameters))
    ]
    if file:
        file.parent.mkdir(parents=True, exist_ok=True)
        unfinished = file.with_suffix(f".{os.getpid()}")
        unfinished.write_bytes(pickle.dumps(kept))
        unfinished.replace(file)
    return cases


def share(cases: list[Case], verdict: Verdict) -> float:
    if verdict is Verdict.UNCLEAR:  # also where hostpara is undecided
        return np.mean([c.verdict is verdict or c.truth.kind == "unclear" for c in cases])
    return np.mean([c.verdict is verdict for c in cases])


def wrong(cases: list[Case]) -> list[Case]:
    return [case for case in cases if case.verdict in (Verdict.WRONG, Verdict.TRANSIENT)]


def failures(name: str, cases: list[Case]) -> list[str]:
    broken = {
        "some answers are wrong": share(cases, Verdict.WRONG) > 0,
        "too many chaotic transients": share(cases, Verdict.TRANSIENT) >= MOST_TRANSIENTS,
    }
    if FAMILIES[name].rare_exponent:
        broken["a class is wrong"] = any(c.answer.kind != c.truth.kind for c in wrong(cases))
        broken["too many undecided"] = share(cases, Verdict.UNDECIDED) > MOST_UNDECIDED_WHEN_RARE
    return [f"{name}: {promise}" for promise, is_broken in broken.items() if is_broken]


def describe(name: str, case: Case) -> str:
    def told(x: Answer | Outcome) -> str:
        return f"{x.kind}, period {x.period}, persists {x.persists}, lyapunov {x.lyapunov:.4f}"

    point = " ".join(f"{parameter}={value!r}" for parameter, value in case.point.items())
    return (
        f"- {name}, {case.verdict.value}: `{point}`\n  - hostpara: {told(case.answer)}\n"
        f"  - reference: {told(case.truth)}, after {case.truth.generations:,} generations"
    )


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", help=f"by default all: {', '.join(FAMILIES)}")
    parser.add_argument("--points", type=int, help="in each family; by default its own number")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, help="processes; by default one for each core")
    parser.add_argument("--cache", type=Path, help="a folder in which to keep the references")
    options = parser.parse_args(arguments)
    names = options.families or list(FAMILIES)
    if unknown := [name for name in names if name not in FAMILIES]:
        parser.error(f"no family {unknown[0]}; choose from {', '.join(FAMILIES)}")
    if (
        (options.points is not None and options.points < 1)
        or options.seed < 0
        or (options.workers or 0) < 0
    ):
        parser.error("--points and --workers must be positive, and --seed at least 0")

    columns = [verdict for verdict in Verdict if verdict is not Verdict.RIGHT]
    print("| family | points |", " | ".join(f"% {verdict.value}" for verdict in columns), "|")
    print("|---|" + "---:|" * (1 + len(columns)), flush=True)
    run = partial(audit, count=options.points, seed=options.seed, cache=options.cache)
    listed, failed = [], []
    with ProcessPoolExecutor(options.workers or None) as pool:
        for name, cases in zip(names, pool.map(run, names), strict=True):
            shares = " | ".join(f"{100 * share(cases, verdict):.2f}" for verdict in columns)
            print(f"| {name} | {len(cases):,} | {shares} |", flush=True)
            listed += [describe(name, case) for case in wrong(cases)]
            failed += failures(name, cases)
    print("", *listed, "", *(f"FAILED {failure}" for failure in failed), sep="\n")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
