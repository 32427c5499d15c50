"""Every REST route, with the function that answers it. The server and OpenAPI are made from `ROUTES`."""

import logging
import uuid
from collections.abc import Callable, Iterable
from datetime import date
from typing import Any, TypeVar, get_type_hints

import orjson
from pydantic import BaseModel

from calc.definitions.family import SeriesName
from calc.engine.journal import definition_of
from calc.errors import DataError
from calc.inputs.commands import Command
from calc.outputs import Alert, Notice
from calc.times import EARLIEST_NS, NEVER_NS
from indextick.gateway import views
from indextick.gateway.history.level_rows import KEY
from indextick.gateway.history.series import LevelKind, tick_record
from indextick.gateway.movers import movers_now
from indextick.gateway.refusal import Refusal, too_old, unknown_series
from indextick.gateway.rest import files, queries, shapes
from indextick.gateway.rest.pages import Page, page_of
from indextick.gateway.rest.route import ApiCall, Route
from streams.wire.outputs import Record, record_of

log = logging.getLogger(__name__)

ROUTES: list[Route] = []
_ONE = "/series/{index}"
_Answer = TypeVar("_Answer", bound=Callable[..., Any])


def route(
    path: str, summary: str, shape: type[BaseModel], method: str = "GET"
) -> Callable[[_Answer], _Answer]:
    """Add a function to `ROUTES`. The type of its `query` says which parameters the route takes."""

    def add(answer: _Answer) -> _Answer:
        ROUTES.append(Route(path, summary, answer, shape, get_type_hints(answer)["query"], method))
        return answer

    return add


@route("/status", "Event time, the feed's state, and the caller", shapes.StatusShape)
def status(call: ApiCall, query: queries.Query) -> Record:
    return call.gateway.status(call.caller)


@route("/series", "The directory", shapes.ListingShape)
def directory(call: ApiCall, query: queries.SeriesQuery) -> Page:
    listings = [s.listing for s in call.gateway.visible(call.caller) if s.listing and s.index > query.after]
    return page_of(listings, query.limit, record_of, lambda last, _: {"after": last.index})


@route("/latest", "Every series' latest value", shapes.LatestShape)
def all_latest(call: ApiCall, query: queries.SeriesQuery) -> Page:
    found = [series for series in call.gateway.visible(call.caller) if series.index > query.after]
    return page_of(found, query.limit, views.latest, lambda last, _: {"after": last.index})


@route("/overview", "Every series in brief, with a sparkline", shapes.OverviewShape)
async def overview(call: ApiCall, query: queries.Query) -> Record:
    return {"items": await call.gateway.overview.rows(call.caller)}


@route(_ONE, "One entry of the directory", shapes.ListingShape)
def listing(call: ApiCall, query: queries.Query) -> Record:
    if call.series.listing is None:
        raise _not_held(call, "directory entry")
    return record_of(call.series.listing)


@route(f"{_ONE}/upcoming", "Reviews and actions to come", shapes.UpcomingShape)
def upcoming(call: ApiCall, query: queries.ListQuery) -> Page:
    return Page(listing(call, query)["upcoming"])


@route(f"{_ONE}/latest", "The latest value, with open, high, low and change", shapes.LatestShape)
def latest(call: ApiCall, query: queries.Query) -> Record:
    return views.latest(call.series)


@route(f"{_ONE}/intraday", "A day's ticks, thinned for a chart", shapes.IntradayShape)
def intraday(call: ApiCall, query: queries.ChartQuery) -> Record:
    return views.intraday(call.series, query.date, query.points)


@route(f"{_ONE}/ticks", "Ticks, oldest first", shapes.TickShape)
def ticks(call: ApiCall, query: queries.TicksQuery) -> Page:
    series = call.series
    span_ns = series.bounds_ns(query.date) if query.date else (EARLIEST_NS, NEVER_NS)
    start, stop = series.tick_span(*span_ns)
    if query.after is not None:
        if query.after + 1 < series.oldest_seq:
            raise too_old(series.index, query.after, series.oldest_seq)
        start = max(start, series.ticks.position(query.after + 1))
    rows = series.ticks.between(start, min(stop, start + query.limit + 1))
    following = {"after": str(rows[-2][KEY])} if len(rows) > query.limit else None
    return Page(map(tick_record, map(series.tick_of, rows[: query.limit])), following)


@route(f"{_ONE}/settlements", "Settlement prices", shapes.LevelShape)
@route(f"{_ONE}/closes", "Closing levels", shapes.LevelShape)
def levels(call: ApiCall, query: queries.PeriodQuery) -> Page:
    kind: LevelKind = "close" if call.resource == "closes" else "settlement"
    first, last = query.span()
    found = [level for level in call.series.levels_from(kind, first, query.limit + 1) if level.date <= last]
    return page_of(found, query.limit, record_of, lambda _, following: {"from": following.date.isoformat()})


@route(f"{_ONE}/analytics", "Bond measures", shapes.AnalyticsShape)
@route(f"{_ONE}/factors", "Published factors", shapes.FactorsShape)
@route(f"{_ONE}/adjustments", "Adjustments", shapes.AdjustmentShape)
@route(f"{_ONE}/compositions", "Closing weights after each change", shapes.CompositionShape)
def dated_records(call: ApiCall, query: queries.PeriodQuery) -> Page:
    series, hub = call.series, call.gateway.hub
    # A series in another currency shares these with the one in its family's, if the caller has that too.
    shared = str(SeriesName.of(series.index)._replace(currency=""))
    if call.resource != "compositions" and hub.shows(call.caller, shared):
        series = hub.series.get(shared, series)
    records = series.records[call.resource]
    days = records.days(*query.span())
    if call.resource == "analytics" and query.first is None:
        days = days[-1:]
    found: list[bytes] = []
    for day in days:
        if found and len(found) + len(records.of(day)) > query.limit:
            return Page(map(orjson.loads, found), {"from": day.isoformat()})
        found += records.of(day)
    return Page(map(orjson.loads, found))


@route(f"{_ONE}/returns", "Returns by period and year, up to the last close", shapes.ReturnShape)
def returns(call: ApiCall, query: queries.ListQuery) -> Page:
    return Page(views.returns(call.series))


route(f"{_ONE}/files", "The exported files of a period, in every version", shapes.FileShape)(files.listed)
route(f"{_ONE}/file", "One exported file, in its newest version unless told", shapes.FileShape)(files.content)


@route(f"{_ONE}/composition", "Closing weights in force on a date", shapes.WeightShape)
def composition(call: ApiCall, query: queries.WeightsQuery) -> Page:
    head = views.composition(call.series, query.date)
    if head is None:
        raise _not_held(call, "composition", query.date)
    names, weights = call.gateway.hub.instruments.names, head.pop("weights")
    items = ({"instrument": key, "name": names.get(key, ""), "weight": weights[key]} for key in weights)
    return Page(items, head=head)


@route(f"{_ONE}/members", "Weights and contributions now", shapes.MemberShape)
def members(call: ApiCall, query: queries.ListQuery) -> Page:
    shown = views.displayed_book(call.series)
    if shown is None:
        raise _not_held(call, "book")
    try:
        found = views.members(shown, call.gateway.hub)
    except DataError as error:
        raise Refusal(409, "no_rate", str(error)) from None
    return Page(found, head={"date": shown.date.isoformat(), "index": shown.index})


@route(f"{_ONE}/book", "A day's book; after a close, the next day's", shapes.BookShape)
def book(call: ApiCall, query: queries.DateQuery) -> Record:
    books = call.series.books
    day = query.date or max(books, default=None)
    if day not in books:
        raise _not_held(call, "book", query.date)
    return record_of(books[day][0])


@route("/instruments", "Members, found by id, name or identifier", shapes.InstrumentShape)
async def instruments(call: ApiCall, query: queries.InstrumentsQuery) -> Page:
    return Page(await call.gateway.members.instruments(call.caller, query.search, query.limit))


@route("/holders", "The indices that hold an instrument, with its weight", shapes.HolderShape)
async def holders(call: ApiCall, query: queries.HoldersQuery) -> Page:
    found = await call.gateway.members.holders(call.caller, query.instrument, query.after, query.limit + 1)
    return page_of(found, query.limit, dict, lambda last, _: {"after": last["index"]})


@route("/next-closes", "What the next closes still wait for", shapes.NextClosesShape)
async def next_closes(call: ApiCall, query: queries.NextClosesQuery) -> Record:
    def is_wanted(index: str) -> bool:
        # As for notices: what a family lacks tells of members outside a sub-index.
        return query.index in (None, index) and call.caller.may_see_messages_of(index)

    return await call.gateway.next_closes.answer(is_wanted, query.limit)


@route("/movers", "The members behind open alerts, at their latest prices", shapes.MoverNowShape)
def movers(call: ApiCall, query: queries.MoversQuery) -> Page:
    hub, names = call.gateway.hub, set(query.index.split(",")) if query.index else None
    found = [
        alert
        for alert in hub.open_alerts.values()
        if alert.movers and (names is None or alert.index in names) and hub.shows_message(call.caller, alert)
    ]
    found.sort(key=lambda alert: -alert.time_ns)
    return Page(mover for alert in found[: query.limit] for mover in movers_now(alert, hub))


@route("/alerts", "Alerts, newest first", shapes.AlertShape)
def alerts(call: ApiCall, query: queries.AlertsQuery) -> Page:
    hub = call.gateway.hub
    return _messages(call, query, hub.open_alerts.values() if query.state == "open" else hub.alerts)


@route("/notices", "Notices, newest first", shapes.NoticeShape)
def notices(call: ApiCall, query: queries.MessagesQuery) -> Page:
    return _messages(call, query, call.gateway.hub.notices)


def _messages(call: ApiCall, query: queries.MessagesQuery, messages: Iterable[Alert | Notice]) -> Page:
    hub, index = call.gateway.hub, query.index

    def scopes(name: str) -> tuple[str, ...]:
        return name, definition_of(name), hub.family_of(name)

    def is_asked_for(subject: str) -> bool:
        return not index or index in scopes(subject) or subject in scopes(index)

    found = [each for each in messages if is_asked_for(each.index) and hub.shows_message(call.caller, each)]
    found.sort(key=lambda message: message.time_ns)
    return Page(map(record_of, found[::-1][: query.limit]))


@route("/commands", "Release, suspend or resume", shapes.CommandShape, "POST")
async def command(call: ApiCall, query: queries.CommandRequest) -> Record:
    gateway, caller = call.gateway, call.caller
    if caller.name is None:
        raise Refusal(401, "bad_token", "Commands need an operator's token. 'indextick token' makes one.")
    if caller.role != "operator":
        raise Refusal(403, "not_an_operator", "Commands need an operator's token, and this is a vendor's.")
    if gateway.send_command is None:
        raise Refusal(409, "recorded", "A recorded run takes no commands.")
    # An index that stopped before its first level is known only by its alert.
    subjects = {*gateway.hub.series, *(index for index, _ in gateway.hub.open_alerts)}
    if not gateway.hub.shows(caller, query.index) or query.index not in subjects | set(
        map(definition_of, subjects)
    ):
        raise unknown_series(query.index)
    sent = Command(**query.model_dump(), operator=caller.name, id=uuid.uuid4().hex)
    await gateway.send_command(sent)
    log.info("%r sent %s for %r: %r", sent.operator, sent.command, sent.index, sent.reason)
    return sent.model_dump(exclude={"time"})


def _not_held(call: ApiCall, what: str, day: date | None = None) -> Refusal:
    when = f" for {day}" if day else ""
    return Refusal(404, "not_held", f"The gateway holds no {what} of {call.index}{when}.")
