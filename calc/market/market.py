"""The market: every input but live prices that has arrived, to be asked for as of any day."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from sys import intern

from calc.arithmetic import exact
from calc.definitions.definition import Definition
from calc.errors import DataError
from calc.inputs.action_types import ActionKind
from calc.inputs.actions import Action
from calc.inputs.calendars import CalendarRow
from calc.inputs.fields import same_keyword
from calc.inputs.listings import Instrument, Reference, Shareholding
from calc.inputs.members import Decision, Members
from calc.inputs.prices import Closes, Fixing, Interest, Underlying
from calc.inputs.records import MarketRow
from calc.market.action_log import ActionLog
from calc.market.currencies import major, unit
from calc.market.dated import Dated
from calc.market.decision_log import DecisionLog
from calc.market.parents import Parents
from calc.market.price_history import PriceHistory
from calc.market.rates import Rates

_CACHE_SIZE = 400


class Market:
    """A store of rows. A repeat changes nothing, and order matters only where one row replaces another."""

    def __init__(self) -> None:
        self.instruments: dict[str, Instrument] = {}
        # Each instrument's `exchange` once more, since that is asked of every member of every book.
        self.exchanges: dict[str, str | None] = {}
        self.listed_currencies: dict[str, str] = {}
        self.calendars: dict[str, CalendarRow] = {}
        self.prices = PriceHistory()
        self.actions = ActionLog()
        self.decision_log = DecisionLog()
        self.parents = Parents()
        self._interest: dict[str, Dated[Decimal]] = defaultdict(Dated)
        # By tenor, which a spot rate lacks, and then by pair and name.
        self._fixings: dict[str | None, dict[tuple[str, str | None], Dated[Decimal]]] = defaultdict(
            lambda: defaultdict(Dated)
        )
        self._rates: dict[tuple[date, str | None, date], Rates] = {}
        self._reference: dict[str, dict[str, Dated[str]]] = defaultdict(lambda: defaultdict(Dated))
        self._revised: dict[str, Dated[set[str]]] = defaultdict(Dated)
        self._shareholdings: dict[str, dict[str, Dated[Shareholding]]] = defaultdict(
            lambda: defaultdict(Dated)
        )
        self._members: dict[str, Dated[Members]] = defaultdict(Dated)

    def add(self, row: MarketRow) -> None:
        match row:
            case Instrument():
                self.instruments[row.instrument] = row
                self.exchanges[row.instrument] = row.exchange and intern(row.exchange)
                self.listed_currencies[row.instrument] = intern(row.currency)
            case CalendarRow():
                self.calendars[row.name] = row
            case Closes():
                self.prices.add(row)
            case Action():
                self.actions.add(row)
                self._rates.clear()
            case Fixing():
                self._fixings[row.tenor][row.pair, row.fixing].put(row.date, row.rate)
                self._rates.clear()
            case Underlying():
                self.parents.underlyings[row.index].put(row.date, row.level)
            case Interest():
                self._interest[row.name].put(row.date, row.rate)
            case Reference():
                for name, text in row.attributes.items():
                    self._reference[name][row.instrument].put(row.date, text)
                    self._revised[name].ensure(row.date, set()).add(row.instrument)
            case Shareholding():
                self._shareholdings[row.instrument][row.holder].put(row.date, row)
            case Members():
                self._add_members(row)
            case Decision():
                self.decision_log.add(row)

    def forget_members(self, index: str, day: date) -> None:
        """Withdraw a list, so that a corrected one can take its place."""
        self._members[index].remove(day)

    def rows(self) -> Iterator[MarketRow]:
        """Rows that rebuild this market, but for `prices.last_trades`."""
        yield from self.instruments.values()
        yield from self.calendars.values()
        yield from (closes for _, closes in self.prices.closes)
        yield from self.actions
        for tenor, of_tenor in self._fixings.items():
            for (pair, name), rates in of_tenor.items():
                yield from (
                    Fixing(date=day, pair=pair, rate=rate, fixing=name, tenor=tenor) for day, rate in rates
                )
        for name, levels in self.parents.underlyings.items():
            yield from (Underlying(date=day, index=name, level=level) for day, level in levels)
        for name, rates in self._interest.items():
            yield from (Interest(date=day, name=name, rate=rate) for day, rate in rates)
        reference: dict[tuple[date, str], dict[str, str]] = defaultdict(dict)
        for name, instruments in self._reference.items():
            for instrument, texts in instruments.items():
                for day, text in texts:
                    reference[day, instrument][name] = text
        for (day, instrument), attributes in reference.items():
            yield Reference(date=day, instrument=instrument, attributes=attributes)
        for holders in self._shareholdings.values():
            yield from (holding for stakes in holders.values() for _, holding in stakes)
        for lists in self._members.values():
            yield from (members for _, members in lists)
        yield from self.decision_log

    def fixing(self, pair: str, name: str | None, day: date, tenor: str | None = None) -> Decimal | None:
        """The rate that was given for just this pair, name and day."""
        return (self._fixings.get(tenor, {}).get((pair, name)) or Dated()).get(day)

    def fixings(self, day: date, name: str | None) -> dict[str, tuple[date, Decimal]]:
        """The last rate of each pair up to `day`, with its date, among those called `name` or nothing.

        On one date the named rate wins, and of a pair and its inverse only the newer is given.
        """
        return self._newest(self._fixings.get(None, {}) | self.forwards_as_fixings(), day, name)

    def forwards_as_fixings(self) -> dict[tuple[str, str | None], Dated[Decimal]]:
        """The forwards that an index may be meant to close on: their currency or name has no spot rate."""
        spot = self._fixings.get(None, {})
        if self._fixings.keys() <= {None}:
            return {}
        names, currencies = {name for _, name in spot}, {c for pair, _ in spot for c in (pair[:3], pair[3:])}
        return {
            (pair, name): rates
            for tenor in sorted(filter(None, self._fixings))
            for (pair, name), rates in self._fixings[tenor].items()
            if not (name is None or names & {name, None}) or not {pair[:3], pair[3:]} <= currencies
        }

    @staticmethod
    def _newest(
        given: Mapping[tuple[str, str | None], Dated[Decimal]], day: date, name: str | None
    ) -> dict[str, tuple[date, Decimal]]:
        found: dict[str, tuple[date, Decimal]] = {}
        spellings = {called for _, called in given if called and same_keyword(called, name)}
        for source in (None, *sorted(spellings, key=lambda called: (called == name, called))):
            for (pair, called), rates in given.items():
                last = rates.as_of(day) if called == source else None
                if last and (pair not in found or last[0] >= found[pair][0]):
                    found[pair] = last
        return {
            pair: last
            for pair, last in sorted(found.items())
            if last[0] >= found.get(pair[3:] + pair[:3], last)[0]
        }

    def rates(self, day: date, name: str | None, opening: date | None = None) -> Rates:
        """`fixings`, ready to convert with. All indices of a day share the answer.

        A currency that is new by `day`, or by a later `opening`, has the old one's rates until its first own.
        """
        key = day, name, opening or day
        if key not in self._rates:
            if len(self._rates) >= _CACHE_SIZE:
                self._rates.clear()
            fixings = self.fixings(day, name)
            for action in self.actions.of_kind(ActionKind.REDENOMINATION, date.min, opening or day):
                fixings |= self._inherited_fixings(fixings, action)
            self._rates[key] = Rates(day, fixings)
        return self._rates[key]

    def rates_of_tenor(self, day: date, name: str | None, tenor: str | None) -> Rates:
        """Just the forwards of one tenor, or without one, just the spot rates."""
        return Rates(day, self._newest(self._fixings.get(tenor, {}), day, name))

    def interest(self, name: str) -> Dated[Decimal]:
        return self._interest.get(name) or Dated()

    def currency(self, instrument: str, day: date) -> str:
        """The quote currency on `day`: that of `instruments`, until a redenomination."""
        if instrument not in self.instruments:
            message = f"{instrument} is not in instruments: add a row with its currency"
            raise DataError(message, "unknown_instrument", instrument=instrument)
        for action in reversed(self.actions.of_kind(ActionKind.REDENOMINATION, date.min, day)):
            if action.instrument == instrument and action.currency:
                return action.currency
        return self.instruments[instrument].currency

    def currencies(self, instruments: Collection[str], day: date) -> list[str]:
        """The `currency` of each."""
        if not self.actions.of_kind(ActionKind.REDENOMINATION, date.min, day):
            with suppress(KeyError):
                return list(map(self.listed_currencies.__getitem__, instruments))
        return [self.currency(name, day) for name in instruments]

    def attribute_names(self, instrument: str) -> tuple[str, ...]:
        """The names of the attributes that an instrument may have: its own, and all in `reference`."""
        return (*self.instruments[instrument].attributes, *self._reference)

    def attribute(self, instrument: str, name: str, day: date) -> tuple[date | None, str] | None:
        """An attribute's text at the close of `day`, with its date; none if it comes from `instruments`."""
        history = self._reference.get(name, {}).get(instrument)
        if history and (known := history.as_of(day)):
            return known
        row = self.instruments.get(instrument)
        if row is None:
            return None
        text = getattr(row, name) if name in ("currency", "exchange") else row.attributes.get(name)
        return None if text is None else (None, text)

    def revised(self, name: str, after: date, until: date) -> list[str]:
        """The instruments with a `reference` row for attribute `name` later than `after`, up to `until`."""
        days = (self._revised.get(name) or Dated()).between(after, until)
        return sorted({instrument for _, instruments in days for instrument in instruments})

    def shareholdings(self, instrument: str, day: date) -> list[Shareholding]:
        holders: Mapping[str, Dated[Shareholding]] = self._shareholdings.get(instrument, {})
        return [known[1] for holder in sorted(holders) if (known := holders[holder].as_of(day))]

    def members(self, index: str) -> Dated[Members]:
        return self._members.get(index) or Dated()

    def parent_list(self, index: str, day: date, reader: Definition) -> tuple[date, Members] | None:
        """What `member_of` or a band reads: the list in `members`, or else that of an index calculated here.

        A first review may select before such an index's base date, and then reads its first members.
        """
        given, calculated = self.members(index), self.parents.lists.get(index)
        if given or not calculated or reader.owns(index):
            return given.as_of(day)
        return calculated.as_of(day) or next(iter(calculated))

    def decisions(self, index: str) -> Dated[list[Decision]]:
        """The decisions that stand, revocations included."""
        return self.decision_log.in_force(index)

    @exact
    def _inherited_fixings(
        self, fixings: Mapping[str, tuple[date, Decimal]], action: Action
    ) -> dict[str, tuple[date, Decimal]]:
        """The old currency's fixings in units of the new one, if that has none."""
        quoted, new = action.currency or "", major(action.currency or "")
        if action.instrument not in self.instruments or any(new in (pair[:3], pair[3:]) for pair in fixings):
            return {}
        before = self.currency(action.instrument, action.ex_date - timedelta(days=1))
        old, ratio = major(before), action.ratio * unit(quoted) / unit(before)
        inherited = {old + new: (action.ex_date, ratio)} if old != new else {}
        for pair, (known, rate) in fixings.items():
            if pair[:3] == old:
                inherited[new + pair[3:]] = known, rate / ratio
            elif pair[3:] == old:
                inherited[pair[:3] + new] = known, rate * ratio
        return inherited

    def _add_members(self, row: Members) -> None:
        lists = self._members[row.index]
        if known := lists.get(row.date):
            instruments = tuple(dict.fromkeys(known.instruments + row.instruments))
            shares, weights = known.shares | row.shares, known.weights | row.weights
            row = Members(row.date, row.index, instruments, shares, weights)
        lists.put(row.date, row)
