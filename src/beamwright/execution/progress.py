"""Progress bars with the time remaining, on standard error."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from time import monotonic

from rich import progress as bars
from rich.console import Console

_SECONDS_BETWEEN_LINES = 30.0


class Progress:
    """Bars on a terminal, an occasional line in a log, or nothing when `console` is None."""

    def __init__(self, console: Console | None = None) -> None:
        self._console = console
        self._lock = threading.Lock()
        self._log: Callable[[str], object] | None = None
        self._bars = bars.Progress(
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.MofNCompleteColumn(),
            bars.TimeElapsedColumn(),
            bars.TimeRemainingColumn(),
            bars.TextColumn("left"),
            console=console,
            transient=True,
            speed_estimate_period=3600,
            disable=console is None or not console.is_terminal,
        )

    def note(self, text: str) -> None:
        if self._console is not None:
            self._console.print(text, markup=False, highlight=False, soft_wrap=True)
        if self._log is not None:
            self._log(text)

    @contextmanager
    def copied_to(self, log: Callable[[str], object]) -> Iterator[None]:
        """Within this block, notes go to `log` as well."""
        outer, self._log = self._log, log
        try:
            yield
        finally:
            self._log = outer

    @contextmanager
    def task(self, description: str, total: int) -> Iterator[Callable[[], None]]:
        """Yield a function to call once after each of `total` steps."""
        started = last_line = monotonic()
        done = 0
        with self._lock:
            bar = self._bars.add_task(description, total=total)
            self._bars.start()

        def advance() -> None:
            nonlocal done, last_line
            done += 1
            self._bars.advance(bar)
            now = monotonic()
            if done < total and now - last_line > _SECONDS_BETWEEN_LINES:
                last_line = now
                left = _clock((now - started) * (total - done) / done)
                line = f"{description}: {done} of {total}, about {left} left"
                if self._bars.disable:
                    self.note(line)
                elif self._log is not None:
                    self._log(line)

        try:
            yield advance
        finally:
            with self._lock:
                self._bars.remove_task(bar)
                if not self._bars.tasks and not self._bars.disable:
                    self._bars.stop()
        self.note(f"{description}: done in {_clock(monotonic() - started)}")


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))
