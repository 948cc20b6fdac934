"""Settings of the whole process, which the command may make and a library may not."""

import atexit
import ctypes
import gc
import os
import sys

from gmsmat.options import usable_cores

_M_ARENA_MAX = -8  # from glibc's malloc.h


def tune() -> None:
    """Call this before numpy loads and before any thread starts. The user's own settings stand."""
    # gmsmat fills the cores itself, and idle linear algebra threads would spin on them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # glibc would give each thread a heap of its own, whose free memory no other thread can use.
    if sys.platform == "linux" and "MALLOC_ARENA_MAX" not in os.environ:
        mallopt = getattr(ctypes.CDLL(None), "mallopt", None)
        if mallopt is not None:
            mallopt(_M_ARENA_MAX, usable_cores())
    # Python would spend a quarter of a second on its way out, looking for memory to free.
    atexit.register(gc.freeze)
