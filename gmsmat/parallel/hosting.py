"""The part of a cluster's pool that runs on its workers, and keeps members there between calls."""

import pickle
import threading
import time
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gmsmat.progress import Deadline
from gmsmat.version import VERSION

# Seconds. A caller that was killed cannot dismiss its teams, so the next caller clears them away.
_ABANDONED = 3600.0


class Order(NamedTuple):
    """One call on one member."""

    team: str
    call: str
    member: int
    method: str
    args: tuple[Any, ...]
    seconds: float


class Reply(NamedTuple):
    """A member's answer or exception. Without a ``worker``, the team's papers must be sent."""

    worker: str | None
    answer: Any = None
    error: Exception | None = None


@dataclass(eq=False)
class _Team:
    papers: tuple[Any, Any, Any]  # make, common and shares, as given to Pool.hire
    members: dict[int, Any] = field(default_factory=dict)
    locks: dict[int, threading.Lock] = field(default_factory=dict)
    deadlines: dict[Deadline, str] = field(default_factory=dict)  # of the calls under way
    used: float = field(default_factory=time.monotonic)


_teams: dict[str, _Team] = {}
_joining = threading.Lock()


def serve(pickled: bytes, papers: bytes | None) -> Reply:
    """Carry out a pickled Order, first making its member if this worker lacks it."""
    from distributed import get_worker

    order = pickle.loads(pickled)
    if (team := _team(order.team, papers)) is None:
        return Reply(None)
    deadline = Deadline(order.seconds)
    team.deadlines[deadline] = order.call
    make, common, shares = team.papers
    # A call that its caller gave up on may still be winding down.
    with team.locks.setdefault(order.member, threading.Lock()):
        try:
            if order.member not in team.members:
                team.members[order.member] = make(common, shares[order.member])
            answer = getattr(team.members[order.member], order.method)(*order.args, deadline)
        except Exception as error:
            # Returned, not raised, so that a failed task always means a fault of the cluster.
            return Reply(get_worker().address, error=error)
        finally:
            del team.deadlines[deadline]
    return Reply(get_worker().address, answer)


def interrupt(call: str) -> None:
    """Stop one call. It is named, as this may arrive after the team's next call has begun."""
    for team in list(_teams.values()):
        for deadline, its_call in team.deadlines.copy().items():
            if its_call == call:
                deadline.interrupt()


def dismiss(teams: Collection[str]) -> None:
    """Stop these teams, and free their memory."""
    for name in teams:
        if team := _teams.pop(name, None):
            for deadline in team.deadlines.copy():
                deadline.interrupt()


def version() -> str:
    return VERSION


def _team(name: str, papers: bytes | None) -> _Team | None:
    with _joining:
        if name not in _teams and papers is not None:
            long_ago = time.monotonic() - _ABANDONED
            for idle in [key for key, team in list(_teams.items()) if team.used < long_ago]:
                _teams.pop(idle, None)
            _teams[name] = _Team(pickle.loads(papers))
        if team := _teams.get(name):
            team.used = time.monotonic()
        return team
