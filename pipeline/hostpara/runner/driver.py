"""The driver: hand out a store's unfinished blocks, and gather their receipts."""

import contextlib
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from hostpara.errors import HostparaError, InputError
from hostpara.plan import BlockNumbers, Plan
from hostpara.runner.job import Halt, Job, make_job
from hostpara.runner.progress import Effort, Progress, Step
from hostpara.runner.task import Receipt
from hostpara.store.files import cannot_read
from hostpara.store.inspection import note_on_changes
from hostpara.store.records import ClassTotals
from hostpara.store.state import Store
from hostpara.wording import counted

_FAILURES_SHOWN = 10  # enough to show a pattern, and still fit on a screen
# So many blocks in a row do not fail to be written by chance: the store is out of reach.
_MOST_UNSTORED_IN_A_ROW = 8


class Executor(Protocol):
    def check(self, plan: Plan) -> None:
        """Raise `InputError` if the plan cannot run here. The store is not touched before this."""

    def run(
        self, job: Job, plan: Plan, blocks: BlockNumbers, accept: Callable[[Receipt], None]
    ) -> None:
        """Run the blocks, roughly in order, and pass on one receipt for each."""


@dataclass(frozen=True)
class Shard:
    """One of `count` independent runs that share out a sweep's blocks."""

    index: int = 0
    count: int = 1

    @classmethod
    def parse(cls, text: str) -> "Shard":
        index, _, count = text.partition("/")
        if not (index.isdecimal() and count.isdecimal() and int(index) < int(count)):
            raise InputError(
                f"--shard {text} is not I/N with 0 <= I < N; shards count from 0, so four shards "
                "are 0/4, 1/4, 2/4 and 3/4"
            )
        return cls(int(index), int(count))

    def blocks(self, plan: Plan) -> BlockNumbers:
        return plan.order()[self.index :: self.count]


WHOLE = Shard()


@dataclass(frozen=True)
class Outcome:
    """What a run did: how many blocks it `computed` in so many `seconds`, and how many it `kept`.

    `effort` has the points and seconds of each computation. `classes` covers kept blocks too.
    Up to so many points of one computation were `inherited` from the store that was extended.
    """

    computed: int
    kept: int
    inherited: int
    seconds: float
    effort: dict[str, Effort]
    classes: dict[str, dict[str, int]]


def execute(store: Store, executor: Executor, progress: Progress, shard: Shard = WHOLE) -> Outcome:
    """Finish a prepared store, or a shard of it. Raises `HostparaError` if it cannot."""
    plan, finished = store.plan, store.completion.finished
    blocks = shard.blocks(plan)
    kept, pending = blocks[finished[blocks]], blocks[~finished[blocks]]
    if note := note_on_changes(store):
        progress.note(note)
    if len(kept) and len(pending) and not store.inheritance:
        progress.note(f"Resuming: {len(kept):,} of {counted(len(blocks), 'block')} are finished.")
    receipts = _Receipts(store, progress)
    started = time.monotonic()
    if len(pending):
        job = make_job(store, {region.analysis for region in plan.layout.regions_holding(pending)})
        progress.start(len(blocks), len(kept), plan.block_seconds[pending].sum())
        try:
            executor.run(job, plan, pending, receipts.accept)
        finally:
            progress.stop()
    seconds = time.monotonic() - started
    if receipts.failures:
        raise _error_for(plan, receipts.failures)
    try:
        receipts.classes.add_stored(store.files, kept.tolist())
    except OSError as error:
        raise HostparaError(cannot_read(store.files, error)) from error
    if shard == WHOLE:  # drafts that have outlived a whole run were left by a killed one
        with contextlib.suppress(OSError):
            store.files.remove_files(store.completion.drafts)
    store.conclude()
    return Outcome(
        computed=len(pending),
        kept=len(kept),
        inherited=max(receipts.inherited.values(), default=0),
        seconds=seconds,
        effort=progress.effort(seconds),
        classes=receipts.classes.by_name(store.manifest),
    )


class _Receipts:
    """Takes each receipt as it arrives, and keeps only what the end of the run needs."""

    def __init__(self, store: Store, progress: Progress) -> None:
        self._files, self._plan, self._progress = store.files, store.plan, progress
        self.classes = ClassTotals()
        self.failures: list[Receipt] = []
        self.inherited = Counter[str]()
        self._unstored_in_a_row = 0

    def accept(self, receipt: Receipt) -> None:
        self._unstored_in_a_row = self._unstored_in_a_row + 1 if receipt.unstored else 0
        if self._unstored_in_a_row == _MOST_UNSTORED_IN_A_ROW:
            raise Halt(
                f"cannot write to {self._files.location}: {receipt.error}; the last "
                f"{_MOST_UNSTORED_IN_A_ROW} blocks all failed so"
            )
        if receipt.error:
            self._note_failure(receipt)
        elif receipt.contents:
            self._files.write(receipt.contents)
        self.classes.add(receipt.counts)
        block = self._plan.layout.block(receipt.block)
        self.inherited[block.region.computation] += receipt.inherited
        step = Step(
            computation=block.region.computation,
            points=0 if receipt.error else block.points - receipt.inherited,
            work=self._plan.block_seconds[receipt.block],
            seconds=receipt.seconds,
        )
        self._progress.advance(step)

    def _note_failure(self, receipt: Receipt) -> None:
        if self.failures:  # every block may fail, and only the first traceback is shown
            self.failures.append(replace(receipt, traceback=""))
        else:
            self.failures.append(receipt)
            failure = _describe_failure(self._plan, receipt)
            self._progress.note(f"A block failed; the others go on. {failure}")


def _describe_failure(plan: Plan, receipt: Receipt) -> str:
    return f"{plan.describe(receipt.block)}: {receipt.error}"


def _error_for(plan: Plan, failures: Sequence[Receipt]) -> HostparaError:
    lines = [
        f"{counted(len(failures), 'block')} failed in spite of retries; the rest are finished."
    ]
    lines += [_describe_failure(plan, receipt) for receipt in failures[:_FAILURES_SHOWN]]
    if len(failures) > _FAILURES_SHOWN:
        lines.append(f"and {len(failures) - _FAILURES_SHOWN:,} more")
    error = HostparaError("\n  ".join(lines))
    if failures[0].traceback:
        error.add_note(f"\nThe first failure:\n{failures[0].traceback}")
    return error
