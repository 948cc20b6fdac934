"""The command line as a process of its own: ``gmsmat`` and ``python -m gmsmat``."""

import os
import sys
from typing import NoReturn


def start() -> NoReturn:
    # gmsmat fills the cores itself, and idle linear algebra threads would spin on them. This has
    # to be said before numpy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from gmsmat.cli.main import main

    sys.exit(main())


if __name__ == "__main__":
    start()
