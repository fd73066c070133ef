"""How far a run is: a bar on a terminal, plain lines in a log, or nothing."""

import sys
import time
from collections import Counter, defaultdict
from dataclasses import dataclass

from hostpara.wording import duration, rate


@dataclass(frozen=True)
class Step:
    """A block that has ended. `work` is its nominal cost, and `seconds` what it took."""

    computation: str
    points: int
    work: float
    seconds: float


class Progress:
    """Keeps count, and shows nothing. Time left goes by nominal cost: points differ too much."""

    def __init__(self) -> None:
        self._points: Counter[str] = Counter()
        self._seconds: dict[str, float] = defaultdict(float)

    def start(self, blocks: int, finished: int, work: float) -> None:
        self._blocks, self._finished, self._work, self._worked = blocks, finished, work, 0.0
        self._started = time.monotonic()
        self._first: tuple[float, float] | None = None

    def advance(self, step: Step) -> None:
        self._finished += 1
        self._points[step.computation] += step.points
        self._seconds[step.computation] += step.seconds
        self._worked += step.work
        self._latest = step.computation
        self._first = self._first or (time.monotonic(), self._worked)

    def effort(self, elapsed: float) -> dict[str, tuple[int, float]]:
        """For each computation, its points and its share of the elapsed time."""
        scale = elapsed / max(sum(self._seconds.values()), 1e-9)
        return {name: (n, self._seconds[name] * scale) for name, n in self._points.items()}

    def note(self, text: str) -> None:
        """Say something that the user should know now."""

    def stop(self) -> None:
        pass

    def _state(self) -> str:
        now = time.monotonic()
        words = [f"{self._finished:,}/{self._blocks:,} blocks"]
        if self._first:
            points, seconds = self.effort(now - self._started)[self._latest]
            words.append(f"{self._latest} at {rate(points, seconds)}")
            # The first block also waited for the queue and the compiler, so it sets no pace.
            since, worked = now - self._first[0], self._worked - self._first[1]
            if worked > 0 and since >= 1 and self._finished < self._blocks:
                left = max(self._work - self._worked, 0) * since / worked
                words.append(f"{duration(left)} left")
        return ", ".join(words)


class Lines(Progress):
    """A line now and then: every two seconds at first, and every minute in a long run."""

    def start(self, blocks: int, finished: int, work: float) -> None:
        super().start(blocks, finished, work)
        self._shown = self._started

    def advance(self, step: Step) -> None:
        super().advance(step)
        now = time.monotonic()
        last = self._finished == self._blocks
        if last or now - self._shown >= min(max((now - self._started) / 5, 2), 60):
            self._shown = now
            self.note(f"{100 * self._finished // self._blocks:3}%  {self._state()}")

    def note(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)


class Bar(Progress):
    def __init__(self) -> None:
        from rich import console, progress

        super().__init__()
        self._bar = progress.Progress(
            progress.SpinnerColumn(),
            progress.BarColumn(bar_width=24),
            progress.TaskProgressColumn(),
            progress.TextColumn("{task.description}"),
            console=console.Console(stderr=True),
            transient=True,
            refresh_per_second=5,
        )

    def start(self, blocks: int, finished: int, work: float) -> None:
        super().start(blocks, finished, work)
        self._task = self._bar.add_task("starting; a new model is compiled first", total=work)
        self._bar.start()

    def advance(self, step: Step) -> None:
        super().advance(step)
        self._bar.update(self._task, completed=self._worked, description=self._state())

    def note(self, text: str) -> None:
        self._bar.console.print(text, markup=False, highlight=False, soft_wrap=True)

    def stop(self) -> None:
        self._bar.stop()


def visible() -> Progress:
    return Bar() if sys.stderr.isatty() else Lines()
