"""What a run says while it goes: run.log, and a progress bar or plain lines on the terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from time import monotonic

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

from grids.core.compiled import compile_listeners, last_compiling

SECONDS_BETWEEN_LINES, SECONDS_BETWEEN_UPDATES = 20.0, 0.1
COMPILING = "Compiling the model for this machine. That takes about a minute, and each part is compiled only once."


@contextmanager
def telling_of_compiling(speaks: bool) -> Iterator[None]:
    """Once, on the terminal, if kernels have to be compiled."""
    waiting = [COMPILING] * speaks

    def tell() -> None:
        if waiting:
            print(waiting.pop(), file=sys.stderr, flush=True)

    compile_listeners.append(tell)
    try:
        yield
    finally:
        compile_listeners.remove(tell)


class Journal:
    """With no path it does nothing, which is how every rank but the root has it."""

    def __init__(self, path: Path | None, quiet: bool) -> None:
        self._log = path.open("a", encoding="utf-8", buffering=1) if path else None
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
        self._speaks = path is not None and not quiet
        self._bar: Progress | None = None
        self._first: tuple[float, float] | None = None  # when progress was first reported, and how far it was
        self._compiled = last_compiling()
        self._last_line = self._last_update = -SECONDS_BETWEEN_LINES

    def note(self, text: str) -> None:
        """For the log only."""
        if self._log:
            self._log.write(text + "\n")

    def say(self, text: str) -> None:
        """For the log and the terminal."""
        self.note(text)
        if self._speaks:
            self._console.print(text)

    def progress(self, done: float, status: str) -> None:
        """`done` runs from 0 to 1. The time left is judged since kernels were last compiled, here or by a worker."""
        if not self._log:
            return
        now = monotonic()
        if now - self._last_update < SECONDS_BETWEEN_UPDATES and done < 1:
            return
        self._last_update = now
        if (compiled := last_compiling()) != self._compiled:
            self._compiled, self._first = compiled, None
            for listener in compile_listeners:
                listener()
        began, done_then = self._first = self._first or (now, done)
        if done > done_then:
            status += f", {timedelta(seconds=round((now - began) * (1 - done) / (done - done_then)))} left"
        has_bar = self._speaks and sys.stderr.isatty()
        if has_bar:
            self._show_bar(done, status)
        if now - self._last_line >= SECONDS_BETWEEN_LINES or done == 1:
            self._last_line = now
            (self.note if has_bar else self.say)(f"{done:4.0%}  {status}")

    def _show_bar(self, done: float, status: str) -> None:
        if self._bar is None:
            columns = BarColumn(), TaskProgressColumn(), TextColumn("{task.description}", markup=False)
            self._bar = Progress(*columns, console=self._console, auto_refresh=False)
            self._bar.add_task(status, total=1)
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=done, description=status, refresh=True)

    def end_progress(self) -> None:
        """Any progress after this is of another task."""
        if self._bar:
            self._bar.stop()
        self._bar = self._first = None

    def close(self) -> None:
        self.end_progress()
        if self._log:
            self._log.close()
