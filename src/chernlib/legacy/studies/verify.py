"""See `chernlib.legacy`."""

from collections.abc import Sequence
from pathlib import Path

from chernlib.pipeline import steps


def verify(tables: Sequence[str], reference: str) -> str:
    return steps.verification(tables, reference, of_paper=any(Path(t).stem == "claims" for t in tables[1:]))
