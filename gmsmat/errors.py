"""The errors that gmsmat raises on purpose."""


class CaseError(ValueError):
    """Bad input or usage. ``problems`` has one message per fault, each with place and remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class SolverError(RuntimeError):
    """A solver crashed or gave up, for instance on badly scaled numbers."""


def newer_format(place: object, found: object, known: int) -> CaseError:
    """The error for a file that a later release has written."""
    return CaseError(
        f"{place}: has format {found}, which is newer than the format {known} that this gmsmat "
        "reads. Upgrade gmsmat"
    )


def missing_extra(extra: str, purpose: str) -> CaseError:
    """The error for a feature whose optional dependency is not installed."""
    return CaseError(
        f"{purpose} needs the extra gmsmat[{extra}]. "
        f'In a clone of gmsmat, install it with: pip install ".[{extra}]"'
    )
