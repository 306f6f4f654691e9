"""`python -m mse`, which does what the `mse` command does."""

import sys

from mse.cli import main

if __name__ == "__main__":
    sys.exit(main())
