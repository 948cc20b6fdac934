"""What a cost and its bound prove, in the words that the terminal and the report share."""

from gmsmat.progress import relative_gap
from gmsmat.text import money

# Beyond this gap, "within so many percent" would make a weak proof sound like a good one.
_FAR_FROM_PROVEN = 0.1

# At this gap the bound is as far from the cost as 0 is, so it says nothing about the plan.
_MEANINGLESS = 1.0


def is_informative(objective: float | None, bound: float | None) -> bool:
    """Whether a bound is worth showing beside the best cost so far.

    Before there is a cost, a negative bound is most likely only the search's starting point.
    """
    gap = relative_gap(objective, bound)
    return bound is not None and (bound > 0 if gap is None else gap < _MEANINGLESS)


def proof_in_words(objective: float | None, bound: float | None) -> str:
    """How near the optimum a plan is proven to be, as a phrase that follows "the plan is".

    >>> proof_in_words(1000, 995)
    'within 0.500% of the optimum'
    >>> proof_in_words(1000, 600)
    'far from proven: the best plan could cost as little as 600.00'
    >>> proof_in_words(1000, -4250)
    'not proven to be near the optimum: a much cheaper plan may exist'
    """
    gap = relative_gap(objective, bound)
    if bound is None or gap is None or not is_informative(objective, bound):
        return "not proven to be near the optimum: a much cheaper plan may exist"
    if gap > _FAR_FROM_PROVEN:
        return f"far from proven: the best plan could cost as little as {money(bound)}"
    return f"within {gap:.3%} of the optimum"
