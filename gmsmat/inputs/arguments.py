"""Checks on the arguments of library calls."""

from numbers import Integral

from gmsmat.errors import CaseError


def require_whole(name: str, value: object, least: int) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise CaseError(f"{name} is {value!r}: give a whole number of at least {least}")
