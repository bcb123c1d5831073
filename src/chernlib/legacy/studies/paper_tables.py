"""See `chernlib.legacy`."""

from chernlib.paper.outline import groups

BUILDERS = {name: group.build for name, group in groups().items()}
