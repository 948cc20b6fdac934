"""The child process that runs CBC: pickled requests in, pickled replies out.

It is run as a script and imports nothing of gmsmat, so that it starts quickly. It uses python-mip's
binding to CBC's C interface, because python-mip's own model takes a Python object for each nonzero.
"""

import os
import pickle
import queue
import sys
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from mip import cbc

Message = dict[str, Any]

ffi, lib = cbc.ffi, cbc.cbclib
ffi.cdef("""
    typedef struct {
        int size, kind;
        double seconds, primal, dual, gap;
        int nodes, has_incumbent, has_bound;
    } Progress;
    void Cbc_setProgressCallback(void *, int (*)(void *, Progress *, void *), void *);
    void Cbc_setRowLower(void *, int, double);
    void Cbc_setRowUpper(void *, int, double);
""")

_SETTERS = {
    "row_lower": lib.Cbc_setRowLower,
    "row_upper": lib.Cbc_setRowUpper,
    "col_lower": lib.Cbc_setColLower,
    "col_upper": lib.Cbc_setColUpper,
    "cost": lib.Cbc_setObjCoeff,
}
_LP_STATUS = {0: "optimal", 2: "infeasible", 3: "unbounded"}

# CBC's defaults, 1e-6 and more, let a row with large coefficients be broken visibly.
_TOLERANCE = 1e-7

# A warm LP can be called optimal at a bound this large, which CBC itself put on a free column.
_ARTIFICIAL_BOUND = 1e15

_SEARCH_SETTINGS = {
    "preprocess": "off",  # it cuts off the optimum of about one small random MIP in a thousand
    "GMICuts": "off",  # they too can cut off the optimum, and "cuts off" leaves them on
    "lpMethod": "dual",  # CBC's own choice takes twenty times as long on unit commitment
    "pumpTune": "0",  # report the pump's first point, and do not go on in silence
    "liftAndProjectCuts": "off",  # they take most of the root's time, and gain little
    "progressInterval": "0.2",  # seconds between CBC's chances to learn that it must stop
}


class Loaded:
    """A model inside CBC, and the arrays that it reflects."""

    def __init__(self, arrays: Message) -> None:
        self.handle = ffi.gc(lib.Cbc_newModel(), lib.Cbc_deleteModel)
        lib.Cbc_setLogLevel(self.handle, 0)
        lib.Cbc_setPrimalTolerance(self.handle, _TOLERANCE)
        lib.Cbc_setDualTolerance(self.handle, _TOLERANCE)
        lib.Cbc_setLPmethod(self.handle, lib.LPM_Dual)
        self._arrays = {name: np.empty(0) for name in _SETTERS}
        self.update(arrays)

    def update(self, arrays: Message) -> None:
        """Apply what differs, so that the basis survives. Rows and columns are only ever added."""
        known = self._arrays
        for col in range(len(known["cost"]), len(arrays["cost"])):
            numbers = (arrays[name][col] for name in ("col_lower", "col_upper", "cost"))
            kind = b"\1" if arrays["integrality"][col] else b"\0"
            lib.Cbc_addCol(self.handle, b"%d" % col, *numbers, kind, 0, ffi.NULL, ffi.NULL)
        added = range(len(known["row_lower"]), len(arrays["row_lower"]))
        ends = arrays["indptr"][added.start :].tolist()
        cols = ffi.from_buffer("int[]", arrays["indices"])
        data = ffi.from_buffer("double[]", arrays["data"])
        for row, begin, end in zip(added, ends, ends[1:], strict=False):
            lib.Cbc_addRow(
                self.handle, b"r%d" % row, end - begin, cols + begin, data + begin, b"E", 0
            )
        for name, setter in _SETTERS.items():
            new, old = arrays[name], known[name]
            before = np.append(old, np.zeros(len(added)) if "row" in name else new[len(old) :])
            for at in np.flatnonzero(new != before).tolist():
                setter(self.handle, at, new[at])
        self._arrays = {name: arrays[name] for name in _SETTERS}

    def solve_lp(self) -> Message:
        status = _LP_STATUS.get(lib.Cbc_solveLinearProgram(self.handle), "failed")
        if status != "optimal":
            return {"status": status}
        if np.abs(self._values()).max() >= _ARTIFICIAL_BOUND:
            return {"status": "unbounded"}
        duals = _copy(lib.Cbc_getRowPrice(self.handle), len(self._arrays["row_lower"]))
        return {"status": status, "values": self._values(), "row_duals": duals}

    def solve_mip(
        self, search: Message, stop: threading.Event, tell: Callable[[Message], None]
    ) -> Message:
        def progress(_: Any, info: Any, __: Any) -> bool:
            tell({"bound": info.dual if info.has_bound else -np.inf, "found": info.has_incumbent})
            return stop.is_set()

        handle = self.handle
        callback = ffi.callback("int (void *, Progress *, void *)", progress)
        lib.Cbc_setProgressCallback(handle, callback, ffi.NULL)
        self._configure(search)
        lib.Cbc_solve(handle)
        if lib.Cbc_isAbandoned(handle):
            return {"status": "failed"}
        if lib.Cbc_isProvenOptimal(handle):
            bound = lib.Cbc_getBestPossibleObjValue(handle)
            return {"status": "optimal", "values": self._values(), "bound": bound}
        if lib.Cbc_isContinuousUnbounded(handle):
            return {"status": "unbounded"}
        if lib.Cbc_isProvenInfeasible(handle):
            return {"status": "infeasible"}
        if lib.Cbc_numberSavedSolutions(handle):
            return {"status": "stopped", "values": self._values()}
        return {"status": "stopped"}

    def _configure(self, search: Message) -> None:
        handle = self.handle
        lib.Cbc_setAllowableFractionGap(handle, search["gap"])
        lib.Cbc_setDblParam(handle, cbc.DBL_PARAM_INT_TOL, _TOLERANCE)
        # A seed of 0 would mean the time of day.
        lib.Cbc_setIntParam(handle, cbc.INT_PARAM_RANDOM_SEED, search["seed"] % (2**31 - 1) + 1)
        lib.Cbc_setMaximumSeconds(handle, min(search["seconds"], sys.float_info.max))
        for name, value in {**_SEARCH_SETTINGS, **search["parameters"]}.items():
            lib.Cbc_setParameter(handle, name.encode(), value.encode())
        if search["nodes"]:
            lib.Cbc_setMaximumNodes(handle, search["nodes"])
        if search["start"]:
            cols, values = (part.tolist() for part in search["start"])
            lib.Cbc_setMIPStartI(handle, len(cols), cols, values)

    def _values(self) -> np.ndarray:
        return _copy(lib.Cbc_getColSolution(self.handle), len(self._arrays["cost"]))


def _copy(pointer: Any, count: int) -> np.ndarray:
    return np.frombuffer(ffi.buffer(pointer, 8 * count)).copy() if count else np.empty(0)


def _listen(requests: "queue.SimpleQueue[Message]", stop: threading.Event) -> None:
    """Pass on requests; None asks to stop the search. End with the parent, even in mid-solve."""
    try:
        while True:
            request = pickle.load(sys.stdin.buffer)
            if request is None:
                stop.set()
            else:
                stop.clear()
                requests.put(request)
    finally:
        os._exit(0)


def serve() -> None:
    # CBC prints whatever its log level, so replies leave by a copy of standard output.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)

    def tell(message: Message) -> None:
        pickle.dump(message, replies)
        replies.flush()

    requests: queue.SimpleQueue[Message] = queue.SimpleQueue()
    stop = threading.Event()
    threading.Thread(target=_listen, args=(requests, stop), daemon=True).start()
    loaded = None
    while True:
        request = requests.get()
        if loaded and request["warm"]:
            loaded.update(request["arrays"])
        else:
            loaded = Loaded(request["arrays"])
        search = request["search"]
        tell(loaded.solve_mip(search, stop, tell) if search else loaded.solve_lp())


if __name__ == "__main__":
    serve()
