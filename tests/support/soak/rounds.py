"""A round: a store in some state, a command that is struck a few times, and then left in peace."""

import json
import random
from collections import Counter
from dataclasses import dataclass, replace
from unittest import mock

import dask

from hostpara import analyses
from hostpara.runner.driver import Shard
from hostpara.store import keys, manifest
from hostpara.store.files import Memory
from hostpara.store.reader import load_dataset
from support.soak.checks import check_finished, check_for_other_readers, check_honest
from support.soak.places import KILLED
from support.toy_sweeps import run_to, two_toys, write_toml

SWEEP = two_toys(3, 1)
# The same shape, so that each of its files would pass for one of SWEEP.
LOOKALIKE = SWEEP | {"parameters": {"R": [20, 30, 40], "c": [70]}}
# It has [edition] as SWEEP does, and [toy] without the axis c.
SMALLER = SWEEP | {"parameters": {"R": SWEEP["parameters"]["R"], "c": 1}}
# This has the values of R in another order, so that every chunk changes its content.
SHUFFLED = SWEEP | {"parameters": {"R": [4, 2], "c": [1]}}
# In this earlier [edition] there is one block, so a recompute moves the records of [toy].
EARLIER = {"numerics_version": 0, "seconds": 1e-6, "declared": ("stamp", "history")}
_FAULTS_IN_A_ROW = 5  # later ones strike the recovery from earlier ones


@dataclass(frozen=True)
class Scene:
    """The files that a `task` starts from. Its `flags` are dropped once they have acted."""

    task: str
    contents: dict
    flags: tuple[str, ...] = ()
    damaged: tuple[str, ...] = ()


def _as_released(sweep):
    """A finished store whose records are those of release 0.1.0."""
    with mock.patch.object(manifest, "_NAMED_IN_RECORDS", ""):
        run_to(files := Memory(), sweep)
    for key, content in files.contents.items():
        if key.startswith(keys.RECORDS):
            fields = json.loads(content)
            files.write({key: json.dumps({k: fields[k] for k in ("counts", "checksum")}).encode()})
    return files


class Soak:
    """Needs the toy analyses, and a folder to work in."""

    def __init__(self):
        self._truths, self._steps = {}, {}
        self._file = write_toml("sweep.toml", SWEEP)
        self._classes = run_to(finished := Memory(), SWEEP).classes
        self._truth = self._remember(finished)
        run_to(begun := Memory(), SWEEP, shard=Shard(0, 3))
        run_to(lookalike := Memory(), LOOKALIKE)
        with mock.patch.multiple(analyses.load("edition"), **EARLIER):
            run_to(earlier := Memory(), SWEEP)
            released = _as_released(SWEEP)
        run_to(smaller := Memory(), SMALLER)
        run_to(shuffled := Memory(), SHUFFLED)
        self._remember(smaller)
        self._remember(shuffled)
        self._remember(lookalike)
        self._remember(earlier)
        harm = {"total/c.0.0": lookalike.read("total/c.0.0"), "stamp/c.2": b"rubbish"}
        recompute = ("--recompute", "edition")
        self._scenes = [
            Scene("creating", {}),
            Scene("writing", begun.contents),
            Scene("overwriting", lookalike.contents, ("--overwrite",)),
            Scene("verifying", finished.contents | harm, damaged=("total", "stamp")),
            Scene("recomputing", earlier.contents, recompute),
            Scene("overwriting", _as_released(LOOKALIKE).contents, ("--overwrite",)),
            Scene("recomputing", released.contents, recompute),
            Scene("extending", smaller.contents, ("--extend",)),
            Scene("extending", shuffled.contents, ("--extend",)),
        ]

    def _remember(self, files):
        ds = load_dataset(files)
        return self._truths.setdefault((ds.spec, ds.numerics), ds)

    def run(self, places, faults, seed, report=lambda tally: None):
        """Play rounds until so many faults have struck, and count them by place, task and kind."""
        tally, number = Counter(), 0
        with dask.config.set(scheduler="synchronous"):
            while tally.total() < faults:
                place, story = places[number % len(places)], []
                # Every pair comes up, as long as the two counts have no common factor.
                scene = self._scenes[number % len(self._scenes)]
                most = min(_FAULTS_IN_A_ROW, faults - tally.total())
                try:
                    struck = self._play(
                        place, scene, random.Random(f"{seed} {number}"), most, story
                    )
                except Exception as error:
                    heading = f"Round {number} of seed {seed}: {scene.task}, {place.name}"
                    error.add_note("\n".join([heading, *map(str, story)]))
                    raise
                tally.update((place.name, scene.task, fault.name) for fault in struck)
                number += 1
                report(tally)
        return tally

    def _words(self, place, scene, flags):
        if scene.damaged:
            return ["status", place.store, "--verify"]
        return ["run", self._file, "-o", place.store, "--workers", "2", *flags]

    def _steps_of(self, place, scene):
        """How many steps the command takes when nothing disturbs it."""
        if (key := (place.name, id(scene))) not in self._steps:
            place.fill(scene.contents)
            self._steps[key] = place.command(self._words(place, scene, scene.flags)).steps
        return self._steps[key]

    def _play(self, place, scene, chance, most, story):
        steps, flags, struck, kept = self._steps_of(place, scene), scene.flags, [], 0
        place.fill(scene.contents)
        old = scene.contents.get(keys.MANIFEST)
        for _ in range(most):
            fault = replace(chance.choice(place.faults), at=chance.randrange(steps))
            ending = place.command(self._words(place, scene, flags), fault)
            story += [fault, ending]
            assert ending.status in (0, 1, 2, KILLED)
            assert "Traceback" not in ending.output
            status = check_honest(place.store, self._truths, scene.damaged)
            assert status or scene.task == "creating"
            contents = place.contents()
            if not scene.damaged:
                check_for_other_readers(contents, self._truths)
            if contents.get(keys.MANIFEST) != old:
                flags = ()
            if status and not (flags or scene.damaged):
                assert status.finished_blocks >= kept, "finished blocks were lost"
                kept = status.finished_blocks
            if scene.task == "recomputing":
                assert status.classes["size"] == self._classes["size"], "[toy] was not kept"
            if scene.task == "extending":
                assert status.complete and status.sound, "the old results are not all there"
            if not scene.damaged and (fault.name == "momentary lock" or not ending.struck):
                assert ending.status == 0
            if ending.struck:
                struck.append(fault)
                steps = max(steps - fault.at // 2, steps // 2)  # less is left to do
            if ending.status == 0:
                assert status.complete and status.sound and not flags
                break
        if scene.damaged:
            story.append(place.command(self._words(place, scene, ())))
        story.append(ending := place.command(self._words(place, replace(scene, damaged=()), flags)))
        assert ending.status == 0
        check_finished(place.store, self._truth, self._classes)
        return struck
