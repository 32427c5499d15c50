"""What each REST route accepts. The OpenAPI description is made from these."""

import datetime as dt
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from calc.inputs.fields import Day, Name, Text

MAX_LIMIT = 10_000


class Query(BaseModel):
    """The parameters of a route. By itself, it stands for none."""

    # A mistyped parameter would otherwise give a plausible answer to another question.
    model_config = ConfigDict(extra="forbid", frozen=True)


class DateQuery(Query):
    """Asks about one date."""

    date: Day | None = Field(None, description="By default, the newest.")


class ChartQuery(DateQuery):
    """Asks for a day's ticks, thinned."""

    points: int = Field(2000, ge=10, le=MAX_LIMIT, description="About how many points to give.")


class ListQuery(Query):
    """Asks for a list, as JSON or CSV."""

    format: Literal["json", "csv"] = "json"


class PagedQuery(ListQuery):
    """Asks for a list in pages."""

    limit: int = Field(1000, ge=1, le=MAX_LIMIT, description="The most items in one answer.")


class SeriesQuery(PagedQuery):
    """Asks for a page of series."""

    after: str = Field("", description="Start after this series.")


class TicksQuery(PagedQuery):
    """Asks for a page of ticks."""

    after: Annotated[int, Field(ge=0, lt=2**62)] | None = Field(None, description="Start after this seq.")
    date: Day | None = Field(None, description="Only this date, in the series' time zone.")


class PeriodQuery(PagedQuery):
    """Asks for a page of dated records."""

    first: Day | None = Field(None, alias="from", description="The first date.")
    to: Day | None = Field(None, description="The last date.")

    def span(self) -> tuple[dt.date, dt.date]:
        return self.first or dt.date.min, self.to or dt.date.max


class FileQuery(Query):
    """Asks for one exported file."""

    date: Day
    file: str = Field(max_length=40, description="Its name, such as closing.csv.")
    version: int | None = Field(None, ge=1, description="By default, the newest.")


class WeightsQuery(DateQuery, ListQuery):
    """Asks for the list of weights on one date."""


class MessagesQuery(PagedQuery):
    """Asks for the newest notices or alerts."""

    index: str | None = Field(None, description="Only those about this series or definition.")


class AlertsQuery(MessagesQuery):
    """Asks for the open alerts, or for all recent ones."""

    state: Literal["open", "all"] = "open"


class InstrumentsQuery(ListQuery):
    """Asks for the members that match a search."""

    search: str = Field("", max_length=200, description="Words from an id, a name or an identifier.")
    limit: int = Field(20, ge=1, le=1000, description="The most items.")


class HoldersQuery(SeriesQuery):
    """Asks for a page of the indices that hold an instrument."""

    instrument: str = Field(description="Its id.")
    # Each item takes the valuation of a whole book.
    limit: int = Field(50, ge=1, le=200, description="The most items in one answer.")


class NextClosesQuery(Query):
    """Asks for the next closes that are most in need."""

    index: str | None = Field(None, description="Only that of this definition.")
    limit: int = Field(200, ge=1, le=MAX_LIMIT, description="The most items.")


class MoversQuery(ListQuery):
    """Asks for the movers of the newest open alerts."""

    index: str | None = Field(None, description="Only the alerts with this index. Commas part several.")
    limit: int = Field(100, ge=1, le=1000, description="The most alerts.")


class CommandRequest(Query):
    """An operator's command."""

    command: Literal["release", "suspend", "resume"]
    index: Name = Field(description="A series, or a definition's id for all its series.")
    reason: Text = Field(pattern=r"\S", description="Goes on the record, with the name of the token.")
