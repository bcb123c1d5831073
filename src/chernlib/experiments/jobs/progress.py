"""The progress of a run in points, which its jobs report through their checkpoint folders."""

import contextlib
import sys
import threading
import time
from pathlib import Path

from tqdm import tqdm

from .plan import Plan

_FILE = "points-done"
POLL_SECONDS = 0.5
FIRST_LINE_SECONDS = 10.0  # without a terminal: from the line at the start to the next
LINE_GROWTH = 1.3  # of the time to each further line
_PRIOR_SECONDS = 5.0  # of work at the forecast pace, with which the measured pace is averaged
_CLEAR_LINE = "\r\x1b[K"


class PointCounter:
    """A job's count of its finished points."""

    def __init__(self, scratch: Path) -> None:
        self._file = scratch / _FILE
        self._written_at = time.monotonic()

    def set(self, count: int) -> None:
        """Publish the count, unless that was just done."""
        if time.monotonic() - self._written_at >= POLL_SECONDS:
            self._written_at = time.monotonic()
            with contextlib.suppress(OSError):
                self._file.parent.mkdir(parents=True, exist_ok=True)
                self._file.write_text(str(count))


def _write(text: str) -> None:
    """In one piece, so that no other output comes between a line and its end."""
    sys.stderr.write(text)
    sys.stderr.flush()


class Progress:
    """Shows the points that are done and the time left, for the batches that this run computes."""

    def __init__(self, plan: Plan, batches: list[str], workers: int) -> None:
        self.plan = plan
        self.sizes = {batch: plan.batches[batch] for batch in batches}
        self.workers = max(1, min(workers, len(batches)))
        self.total = sum(size.points for size in self.sizes.values())
        self._began = time.monotonic()
        self._next_line_at = 0.0
        self._is_done = False
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._keep_showing, daemon=True)

    def line(self) -> str:
        """The points that are done, and the time left."""
        points_done = 0
        seconds_done = 0.0
        for batch, size in self.sizes.items():
            done = self._points_done(batch)
            points_done += done
            seconds_done += done / size.points * size.seconds
        text = f"{points_done:,} of {self.total:,} points"
        if points_done >= self.total:
            return f"{text} done"
        return f"{text}, about {tqdm.format_interval(self._seconds_left(seconds_done) + 1)} left"

    def _points_done(self, batch: str) -> int:
        if self.plan.finished(batch):
            return self.sizes[batch].points
        try:
            return int((self.plan.scratch(batch) / _FILE).read_text())
        except (OSError, ValueError):
            return 0

    def _seconds_left(self, seconds_done: float) -> float:
        """The forecast for the rest, at the pace so far. `seconds_done` is that for the finished points."""
        behind = seconds_done / self.workers
        ahead = sum(size.seconds for size in self.sizes.values()) / self.workers - behind
        elapsed = time.monotonic() - self._began
        if not behind:
            return max(ahead - elapsed, ahead / 4)
        return ahead * (elapsed + _PRIOR_SECONDS) / (behind + _PRIOR_SECONDS)

    def _show(self) -> None:
        """A terminal gets one line that is redrawn. A log gets new lines, ever more rarely."""
        line = self.line()
        self._is_done = line.endswith("done")
        elapsed = time.monotonic() - self._began
        if sys.stderr.isatty():
            _write(_CLEAR_LINE + line)
        elif self._is_done or elapsed >= self._next_line_at:
            _write(line + "\n")
            self._next_line_at = FIRST_LINE_SECONDS + LINE_GROWTH * elapsed

    def _keep_showing(self) -> None:
        is_stopped = False
        while not (self._is_done or is_stopped):
            is_stopped = self._stopped.wait(POLL_SECONDS)
            self._show()
        if sys.stderr.isatty():
            _write("\n")

    def start(self) -> None:
        """Begin to show it, if there is anything to compute."""
        if self.total:
            self._show()  # at once, or it could land inside a line that the user's `onstart` prints next
            self._thread.start()

    def stop(self) -> None:
        """Show the last state."""
        self._stopped.set()
        if self._thread.is_alive():
            self._thread.join()
