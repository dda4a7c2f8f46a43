"""`python -m mpinterp`."""

import sys

from mpinterp.commands.main import main

if __name__ == "__main__":
    sys.exit(main())
