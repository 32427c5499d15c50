"""Quote currencies and the conversion between them."""

from collections.abc import Mapping
from decimal import Decimal

from calc.arithmetic import ONE, WORKING

_HUNDREDTHS = {"GBX": "GBP", "ZAC": "ZAR", "ILA": "ILS"}
_CENT = Decimal("0.01")
CROSS_CURRENCIES = ("USD", "EUR")


def major(currency: str) -> str:
    """The currency in which rates are quoted: GBP for pence."""
    return _HUNDREDTHS.get(currency, currency)


def unit(currency: str) -> Decimal:
    """What one unit of a price is worth in the major currency."""
    return _CENT if currency in _HUNDREDTHS else ONE


def find_rate(pairs: Mapping[str, Decimal], source: str, target: str) -> Decimal | None:
    """Units of `target` per unit of `source`: from the pair, its inverse, or a cross through USD, then EUR."""
    if source == target:
        return ONE
    for route in ((source, target), *((source, via, target) for via in CROSS_CURRENCIES)):
        above = below = ONE
        for base, quote in zip(route, route[1:], strict=False):
            if base + quote in pairs:
                above = WORKING.multiply(above, pairs[base + quote])
            elif quote + base in pairs:
                below = WORKING.multiply(below, pairs[quote + base])
            else:
                break
        else:
            return WORKING.divide(above, below)
    return None
