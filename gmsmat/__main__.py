"""Run the command line as ``python -m gmsmat``."""

import sys

from gmsmat.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
