"""The formulas, by the name that a definition gives them."""

from typing import Any

from calc.formulas.bond import BondTotalReturn
from calc.formulas.chain import Chain
from calc.formulas.divisor import Divisor
from calc.formulas.formula import Formula
from calc.formulas.laspeyres import Laspeyres
from calc.formulas.shares import Shares

FORMULAS: dict[str, Formula[Any]] = {
    "divisor": Divisor(),
    "shares": Shares(),
    "laspeyres": Laspeyres(),
    "chain": Chain(),
    "bond": BondTotalReturn(),
}
