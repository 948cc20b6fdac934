"""What threads and clusters both offer: members that keep their state between calls."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from gmsmat.progress import Deadline


class Team(Protocol):
    def call(self, method: str, *args: Any, deadline: Deadline) -> list[Any]:
        """Run ``member.method(*args, deadline)`` on every member; the answers come in order.

        A member's exception is raised here. Raises Stopped soon after the deadline expires.
        """


class Pool(Protocol):
    @property
    def size(self) -> int:
        """How many members can work at once."""

    def hire(self, make: Callable[[Any, Any], Any], common: Any, shares: Sequence[Any]) -> Team:
        """One member, ``make(common, share)``, for each share. ``common`` is sent only once.

        A member that is lost is made again, so its state may save time but must not matter.
        """
