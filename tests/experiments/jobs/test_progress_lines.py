"""The lines in which a run reports its progress."""

import sys
from types import SimpleNamespace

import pytest

from chernlib.experiments.jobs.progress import Progress


@pytest.mark.parametrize(("is_terminal", "start", "end"), [(False, "", "\n"), (True, "\r\x1b[K", "")])
def test_the_first_line_is_whole_before_anything_else_can_print(
    is_terminal, start, end, tmp_path, monkeypatch
):
    written = []
    finished = set()
    stream = SimpleNamespace(write=written.append, flush=lambda: None, isatty=lambda: is_terminal)
    monkeypatch.setattr(sys, "stderr", stream)
    plan = SimpleNamespace(
        batches={"a": SimpleNamespace(points=3, seconds=10.5)},
        finished=finished.__contains__,
        scratch=tmp_path.joinpath,
    )
    progress = Progress(plan, ["a"], workers=1)
    progress.start()
    first = written[:1]
    finished.add("a")
    progress.stop()

    assert first[0].startswith(f"{start}0 of 3 points, about ")
    assert first[0].endswith(f" left{end}")
    assert "".join(written).endswith(f"{start}3 of 3 points done\n")
