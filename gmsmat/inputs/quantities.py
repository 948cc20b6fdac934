"""The units of a power system's quantities, as headers and cells spell them."""

import re
from dataclasses import dataclass

from gmsmat.tables.columns import Column

# Units that mean the same for a quantity in a model whose steps are hours.
_SAME_AS = {
    "MW": ("MW/h",),
    "MVA": ("MW",),
    "MW/h": ("MW",),
    "s": ("MWs/MVA", "MWs/MW", "MJ/MVA", "h"),  # H is the inertia constant's letter
    "cost": ("cost/start",),
    "cost/h": ("cost",),
    "cost/MW/h": ("cost/MWh",),
}
# A header's unit of energy, as in "Load [MWh]" or "load_mwh", but not a price's "EUR/MWh".
_ENERGY = re.compile(r"(?<![a-z/])(?<!per[ _])(?<!/ )[kmg]wh(?![a-z/])")
_PRICE = re.compile(r"price|preis|prix|cost|(?<![a-z])(eur|usd|gbp)(?![a-z])|[$€£]")


@dataclass(frozen=True)
class CaseColumn(Column):
    """A case's column or setting, which also accepts the units that mean the same as its own."""

    @property
    def units(self) -> tuple[str, ...]:
        return self.unit, *_SAME_AS.get(self.unit, ())


def is_energy(header: str) -> bool:
    """Whether a series holds each row's energy, which adds up where a power is averaged."""
    return bool(_ENERGY.search(header.casefold())) and not _PRICE.search(header.casefold())
