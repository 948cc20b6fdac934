"""Requests to stop: Ctrl-C, and the signals of a job scheduler or a closed terminal.

This is loaded before anything slow, and so imports only Python's own modules.
"""

import _thread
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP")
_SIGNALS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]

# Signals within so many seconds are one request. The program timeout sends each one twice, and a
# closed terminal or a shutdown sends several.
_ECHO = 0.3

# Seconds after which a request that came during an import is tried again.
_RETRY = 0.03


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Raise KeyboardInterrupt in the block for each request to stop."""

    def stop() -> None:
        raise KeyboardInterrupt

    with _answering(stop):
        yield


@contextmanager
def holding_interrupt() -> Iterator[threading.Event]:
    """Let a block finish despite one request to stop, which sets the event. A second is raised."""
    pressed = threading.Event()

    def hold() -> None:
        if pressed.is_set():
            raise KeyboardInterrupt
        pressed.set()

    with _answering(hold):
        yield pressed


@contextmanager
def _answering(answer: Callable[[], None]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    last = -math.inf

    def handle(number: int, frame: FrameType | None) -> None:
        nonlocal last
        if _is_importing(frame):
            # An exception there may be swallowed, or come out as a library's own ImportError.
            retry = threading.Timer(_RETRY, _thread.interrupt_main, [number])
            retry.daemon = True
            retry.start()
        elif time.monotonic() - last > _ECHO:
            last = time.monotonic()
            answer()

    # A signal that the caller ignores stays ignored: that is how nohup keeps a run going.
    heeded = [number for number in _SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
    before = {number: signal.signal(number, handle) for number in heeded}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _is_importing(frame: FrameType | None) -> bool:
    while frame is not None and not frame.f_code.co_filename.startswith("<frozen importlib"):
        frame = frame.f_back
    return frame is not None
