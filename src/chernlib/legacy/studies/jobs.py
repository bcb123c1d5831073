"""See `chernlib.legacy`."""

from chernlib.batches.jobs import claim_folder as claim_folder
from chernlib.batches.jobs import job as job
