"""`python -m ppglib`, the same as the `ppglib` command."""

import sys

from ppglib.command.cli import main

if __name__ == "__main__":
    sys.exit(main())
