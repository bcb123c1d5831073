"""`python -m chernlib` is the `chernlib` command."""

import sys

from .cli import main

sys.exit(main())
