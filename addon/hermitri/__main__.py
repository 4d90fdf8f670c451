"""`python -m hermitri`, the same as the `hermitri` command."""

import sys

from .cli import main

sys.exit(main())
