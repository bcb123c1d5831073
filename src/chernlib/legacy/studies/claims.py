"""See `chernlib.legacy`."""

from chernlib.paper.claims import claims_page, claims_table

__all__ = ["claims_page", "claims_table"]
