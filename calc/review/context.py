"""The working state of the review rules at one close: their inputs, their state and their notices."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from calc.definitions.definition import Definition
from calc.errors import DataError
from calc.market.market import Market
from calc.outputs import Notice
from calc.review.screening import Screener
from calc.review.state import ReviewOutcome, ReviewState
from calc.review.universe import departure_reason
from calc.target import Binding, Holdings, Target
from calc.values import values_of

MOST_NAMES = 200


@dataclass(slots=True)
class ReviewContext:
    """One close's review. It covers lists, decisions and review dates after `after`, up to `day`."""

    definition: Definition
    market: Market
    state: ReviewState
    after: date
    day: date
    holdings: Holdings
    notices: list[Notice] = field(default_factory=list)
    binding: Binding = field(default_factory=dict)

    @property
    def held(self) -> Collection[str]:
        return self.holdings.instruments

    @property
    def staying(self) -> Collection[str]:
        leaving = self.state.leaving
        return [name for name in self.held if name not in leaving] if leaving else self.held

    @property
    def rows_after(self) -> date:
        return max(self.after, self.state.rows_until)

    def screener(
        self, day: date | None = None, members: Collection[str] | None = None, effective: date | None = None
    ) -> Screener:
        members = self.staying if members is None else members
        return Screener(self.definition, self.market, day or self.day, members, effective or self.day)

    def update(self, **changes: Any) -> None:
        self.state = self.state.model_copy(update=changes)

    def departure_reason(self, instrument: str, day: date | None = None) -> str | None:
        return departure_reason(self.definition, self.market, instrument, day or self.day)

    def notice(self, kind: str, message: str, code: str, /, **values: object) -> None:
        self.notices.append(Notice(self.definition.id, kind, message, code, values_of(**values)))

    def announce(self, message: str, code: str, /, **values: object) -> None:
        self.notice("announcement", message, code, **values)

    def no_member_left(self) -> DataError:
        return DataError(f"no member is left at the close of {self.day}", "no_member_left", date=self.day)

    def outcome(self, target: Target | None) -> ReviewOutcome:
        if self.definition.selection.replace_after:
            self.update(
                members=tuple(sorted(set(target.instruments if target else self.held) - self.state.leaving))
            )
        self.update(day=self.day)
        return ReviewOutcome(self.state, target, tuple(self.notices), self.binding)


def name_list(items: Iterable[str]) -> str:
    names = list(items)
    more = f" and {len(names) - MOST_NAMES} more" if len(names) > MOST_NAMES else ""
    return ", ".join(names[:MOST_NAMES]) + more if names else "none"


def entrants_and_leavers(before: Collection[str], after: Collection[str]) -> dict[str, list[str]]:
    old, new = set(before), set(after)
    return {"entrants": sorted(new - old), "leavers": sorted(old - new)}


def turnover(before: Collection[str], after: Collection[str]) -> str:
    """A change of members, in words."""
    entrants, leavers = entrants_and_leavers(before, after).values()
    return f"{len(after)} members. In: {name_list(entrants)}. Out: {name_list(leavers)}."
