"""The hashes that name points, batches and tables.

A point's key is a hash of its question and of our numerical code. Whether the user's model is still the one
that a result came from is no part of it: see `staleness.py`.
"""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from ...storage.provenance import code_hash
from ..config.numbers import for_model

_FILE_KEYS = ("data", "path", "sha256")  # keys of a model that are about its files

_LARGEST_EXACT = 2**53  # up to which a float holds every whole number

# Made once, since a study may have many points. A checked config has no cycles to look for.
as_json_text = json.JSONEncoder(check_circular=False).encode
_as_sorted_json_text = json.JSONEncoder(check_circular=False, sort_keys=True).encode


def json_hash(item: object) -> str:
    """16 hexadecimal digits. The order of a dict does not matter, and 1 and 1.0 are the same."""
    text = _as_sorted_json_text(_with_floats(item))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _with_floats(item: object) -> object:
    if isinstance(item, str) and item.endswith("j"):
        return repr(for_model(item))  # a complex number counts as the model gets it
    if isinstance(item, (str, float, bool)):
        return item
    if isinstance(item, dict):
        return {name: _with_floats(value) for name, value in item.items()}
    if isinstance(item, (list, tuple)):
        return [_with_floats(value) for value in item]
    if isinstance(item, int) and abs(item) <= _LARGEST_EXACT:
        return float(item)
    return item


def point_key(stored: Mapping[str, Any]) -> str:
    """The key of a point, from what `PointSpec.as_json` gives."""
    model = {name: value for name, value in stored["model"].items() if name not in _FILE_KEYS}
    return json_hash([code_hash(), {**stored, "model": model}])
