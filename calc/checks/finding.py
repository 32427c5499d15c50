"""What a check has found, and how grave each kind of finding is."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from calc.values import Values, values_of

NOTICE_KIND = "check"
DEFINITIONS = "definitions"
_NAMES_SHOWN = 5


class FindingKind(NamedTuple):
    """Where the fault lies. A `grave` one has probably made a level wrong, and the others may have."""

    table: str
    column: str | None = None
    grave: bool = True


# By code, the gravest first.
KINDS = {
    "member_not_valued": FindingKind("members", "instrument"),
    "dividend_above_price": FindingKind("actions", "amount"),
    "dividend_not_taxable": FindingKind(DEFINITIONS),
    "price_100_fold": FindingKind("closes", "price"),
    "split_not_in_prices": FindingKind("closes", "price"),
    "dividend_not_in_prices": FindingKind("actions", "amount"),
    "price_far_from_close": FindingKind("actions", "price"),
    "decided_price_far_from_close": FindingKind("decisions", "price"),
    "terms_not_in_prices": FindingKind("actions"),
    "rate_unusual": FindingKind("fixings", "rate"),
    "rates_disagree": FindingKind("fixings", "rate"),
    "rate_rounded_off": FindingKind(DEFINITIONS),
    "member_out_of_scale": FindingKind(DEFINITIONS),
    "free_float_too_small": FindingKind(DEFINITIONS),
    "pounds_like_pence": FindingKind("instruments", "currency"),
    "currency_not_applied": FindingKind("reference", "currency"),
    "count_ahead_of_split": FindingKind("reference", "shares"),
    "count_misses_split": FindingKind("reference", "shares"),
    "list_misses_split": FindingKind("members", "shares"),
    "member_without_size": FindingKind("members", "instrument"),
    "count_jump": FindingKind("reference", "shares"),
    "prices_swapped": FindingKind("closes", "price"),
    "fixing_jump": FindingKind("fixings", "rate"),
    "price_like_split": FindingKind("closes", "price"),
    "dividend_100_fold": FindingKind("actions", "amount"),
    "dividend_too_small": FindingKind("actions", "amount"),
    "dividend_too_large": FindingKind("actions", "amount"),
    "dividend_repeated": FindingKind("actions"),
    "conflicting_actions": FindingKind("actions"),
    "action_names_stranger": FindingKind("actions", "other"),
    "unknown_index": FindingKind("members", "index"),
    "decision_without_effect": FindingKind("decisions"),
    "list_halved": FindingKind("members", "date"),
    "weights_do_not_add_up": FindingKind("members", "weight"),
    "coupons_like_fractions": FindingKind(DEFINITIONS),
    "parent_currency_differs": FindingKind(DEFINITIONS),
    "percent_like_fraction": FindingKind(DEFINITIONS),
    "interest_jump": FindingKind("interest", "rate"),
    "keys_ignored": FindingKind(DEFINITIONS),
    "lists_ignored": FindingKind(DEFINITIONS),
    "rule_matches_nobody": FindingKind(DEFINITIONS),
    "value_nobody_has": FindingKind(DEFINITIONS),
    "attribute_nobody_has": FindingKind(DEFINITIONS),
    "kept_out_by_missing_data": FindingKind(DEFINITIONS),
    "member_without_tax_rate": FindingKind(DEFINITIONS),
    "tax_country_misspelt": FindingKind(DEFINITIONS),
    "window_before_trading": FindingKind(DEFINITIONS),
    "window_before_rollover": FindingKind(DEFINITIONS),
    "close_held": FindingKind(DEFINITIONS),
    "check_failed": FindingKind(DEFINITIONS),
    "no_ticks": FindingKind(DEFINITIONS),
    "calendar_ends": FindingKind(DEFINITIONS),
    "weeks_without_closes": FindingKind("closes", "date"),
    "fixing_stale": FindingKind("fixings"),
    "price_jump": FindingKind("closes", "price"),
    "interest_stale": FindingKind("interest", grave=False),
    "price_factor_unused": FindingKind("reference", "price_factor", grave=False),
    "entry_price_stale": FindingKind("closes", "price", grave=False),
    "closes_repeated": FindingKind("closes", "date", grave=False),
    "closes_on_sunday": FindingKind("closes", "date", grave=False),
    "closes_stop": FindingKind("closes", "price", grave=False),
    "base_date_closed": FindingKind(DEFINITIONS, grave=False),
    "rows_after_data": FindingKind("actions", grave=False),
    "actions_before_data": FindingKind("actions", grave=False),
    "price_stands_still": FindingKind("closes", "price", grave=False),
    "fixing_missing": FindingKind("fixings", grave=False),
    "close_on_holiday": FindingKind("closes", "price", grave=False),
    "unknown_exchange": FindingKind("instruments", "exchange", grave=False),
}


@dataclass(frozen=True, slots=True)
class Finding:
    """A likely fault. Its `values` pick out the row, and a `factor` among them says how large it is."""

    code: str
    message: str
    values: Values

    @property
    def kind(self) -> FindingKind:
        return KINDS[self.code]

    @property
    def instruments(self) -> list[str]:
        """Those that it is about, if any."""
        names = self.values.get("instruments") or self.values.get("instrument") or []
        return [names] if isinstance(names, str) else names


def found(code: str, message: str, /, **values: object) -> Finding:
    return Finding(code, message, values_of(**values))


def some_of(names: Iterable[str]) -> str:
    """The first few names, and how many more there are."""
    listed = list(names)
    more = len(listed) - _NAMES_SHOWN
    return ", ".join(listed[:_NAMES_SHOWN]) + f" and {more:,} more" * (more > 0)
