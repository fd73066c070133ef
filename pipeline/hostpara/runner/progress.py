"""How far a run is: a bar on a terminal, plain lines in a log, or nothing."""

import sys
import time

from hostpara.wording import duration, rate


class Progress:
    """Keeps count, and shows nothing. Work is in estimated seconds, since points differ in cost."""

    def start(self, blocks: int, finished: int, work: float) -> None:
        self._blocks, self._finished, self._work = blocks, finished, work
        self._points, self._worked = 0, 0.0
        self._started = time.monotonic()
        self._first: tuple[float, float] | None = None

    def advance(self, points: int, work: float) -> None:
        self._finished += 1
        self._points += points
        self._worked += work
        self._first = self._first or (time.monotonic(), self._worked)

    def note(self, text: str) -> None:
        """Say something that the user should know now."""

    def stop(self) -> None:
        pass

    def _state(self) -> str:
        now = time.monotonic()
        words = [f"{self._finished:,}/{self._blocks:,} blocks"]
        if self._first:
            words.append(rate(self._points, now - self._started))
            # The first block also waited for the queue and the compiler, so it sets no pace.
            since, worked = now - self._first[0], self._worked - self._first[1]
            if worked > 0:
                left = max(self._work - self._worked, 0) * since / worked
                words.append(f"{duration(left)} left")
        return ", ".join(words)


class Lines(Progress):
    """A line now and then: every two seconds at first, and every minute in a long run."""

    def start(self, blocks: int, finished: int, work: float) -> None:
        super().start(blocks, finished, work)
        self._shown = self._started

    def advance(self, points: int, work: float) -> None:
        super().advance(points, work)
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

    def advance(self, points: int, work: float) -> None:
        super().advance(points, work)
        self._bar.update(self._task, completed=self._worked, description=self._state())

    def note(self, text: str) -> None:
        self._bar.console.print(text, markup=False, highlight=False, soft_wrap=True)

    def stop(self) -> None:
        self._bar.stop()


def visible() -> Progress:
    return Bar() if sys.stderr.isatty() else Lines()
