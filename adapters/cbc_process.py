"""Child processes for CBC, which can print, crash and ignore interrupts. Idle ones are reused."""

import atexit
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

Message = dict[str, Any]

# Starting a process takes a third of a second, and an idle one holds about 70 MB.
_MOST_IDLE = 8

_idle: deque["Worker"] = deque()


class Worker:
    """One running cbc_worker.py. It ends by itself when this process does."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("cbc_worker.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is for the parent, which asks for the best point
        )
        assert self._process.stdin
        self._requests, self._parent = self._process.stdin, os.getpid()
        self._replies: queue.SimpleQueue[Message] = queue.SimpleQueue()
        threading.Thread(target=self._listen, args=(self._process.stdout,), daemon=True).start()

    @classmethod
    def acquire(cls) -> "Worker":
        with suppress(IndexError):
            while not (worker := _idle.pop()).alive:
                worker.close()
            return worker
        return cls()

    @property
    def alive(self) -> bool:
        return self._parent == os.getpid() and self._process.poll() is None

    def release(self) -> None:
        """Offer a worker that has answered every request to the next solver."""
        if self.alive and len(_idle) < _MOST_IDLE:
            _idle.append(self)
        else:
            self.close()

    def close(self) -> None:
        if self.alive:
            self._process.kill()
            self._process.wait()
        with suppress(OSError):
            self._requests.close()

    def send(self, request: Message | None) -> None:
        with suppress(OSError):  # a crash is reported as a reply
            pickle.dump(request, self._requests)
            self._requests.flush()

    def receive(self, seconds: float) -> Message:
        """The next reply; empty if none comes in time."""
        try:
            return self._replies.get(timeout=seconds)
        except queue.Empty:
            return {}

    def _listen(self, stream: IO[bytes]) -> None:
        with stream, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._replies.put(pickle.load(stream))
        self._replies.put({"status": "crashed"})


@atexit.register
def _close_idle() -> None:
    while _idle:
        _idle.pop().close()
