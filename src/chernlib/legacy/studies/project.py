"""See `chernlib.legacy`."""

from chernlib.records.archive import archive as archive
