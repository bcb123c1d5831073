"""See `chernlib.legacy`."""

from chernlib.pipeline.configfile_hook import install as install
