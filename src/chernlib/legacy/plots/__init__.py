"""See `chernlib.legacy`."""
