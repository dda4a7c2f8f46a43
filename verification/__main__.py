"""`python -m verification`."""

import sys

from verification.commands.main import main

if __name__ == "__main__":
    sys.exit(main())
