"""Each table's columns: the type of their cells, and the other headings that exports give them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property


class CellType(Enum):
    """What the cells of a column hold, which decides how they are read."""

    NAME = auto()
    TEXT = auto()
    CODE = auto()
    EXCHANGE = auto()
    KEYWORD = auto()
    CURRENCY = auto()
    PAIR = auto()
    FLAG = auto()
    DATE = auto()
    TIME = auto()
    NUMBER = auto()
    COUNT = auto()
    MONEY = auto()
    FRACTION = auto()
    PERCENT = auto()
    # Any other attribute: numbers, dates or flags if all its cells are, and otherwise text.
    OPEN = auto()


@dataclass(frozen=True)
class Column:
    """One column of a table, and the other headings that files give it.

    `synonyms` are in order of preference, in lower case and without spaces or punctuation. `clues` are words
    that point to the column in a heading that is no synonym.
    """

    name: str
    cell_type: CellType
    synonyms: str = ""
    clues: str = ""

    @property
    def headings(self) -> list[str]:
        return [self.name.replace("_", ""), *self.synonyms.split()]


@dataclass(frozen=True)
class TableSchema:
    """The columns of one input table. Rows that agree in `key` must not contradict each other.

    `subject` is the column that says what a row is about, which a file may leave to its own name. A wide
    file has one column of `value` for each subject.
    """

    name: str
    mandatory: Sequence[Column]
    optional: Sequence[Column] = ()
    key: tuple[str, ...] = ()
    subject: str | None = None
    value: str | None = None
    takes_attributes: bool = False

    @cached_property
    def columns(self) -> dict[str, Column]:
        return {column.name: column for column in (*self.mandatory, *self.optional)}

    @property
    def required(self) -> list[str]:
        return [column.name for column in self.mandatory]

    @property
    def dated_by(self) -> str | None:
        return next((name for name in ("date", "ex_date", "time") if name in self.required), None)

    @property
    def is_streamed(self) -> bool:
        return self.name in ("trades", "fx")

    def cell_type(self, column: str) -> CellType:
        return self.columns[column].cell_type if column in self.columns else CellType.OPEN


_DAYS = "day tradedate pricedate asof asofdate businessdate datum timestamp datetime dates"
_IDS = "ticker symbol isin ric sedol cusip figi wkn security securityid instrumentid tickersymbol stock"
_EX_DAYS = f"exdividenddate exdivdate effectivedate {_DAYS} date"

DATE = Column("date", CellType.DATE, _DAYS + " time")
_EX_DATE = Column("ex_date", CellType.DATE, _EX_DAYS, clues="ex")
_TIME = Column("time", CellType.TIME, "timestamp datetime tradetime timens ts zeit date")
_INSTRUMENT = Column("instrument", CellType.NAME, _IDS + " code id")
# For tables in which a heading `code` or `id` means something else.
_IDENTIFIER = replace(_INSTRUMENT, synonyms=_IDS)
_INDEX = Column("index", CellType.NAME, "indexid series")
_PAIR = Column("pair", CellType.PAIR, "currencypair ccypair symbol ticker instrument")
_CURRENCY = Column("currency", CellType.CURRENCY, "ccy curr crncy currencycode quotecurrency währung")
_PAID_IN = "dividendcurrency dividendccy divcurrency divccy dvdcrncy paymentcurrency amountcurrency"
_CLOSES = "close closingprice closeprice pxlast last lastprice closelast priceclose officialclose trdprc1"
_RATE = Column("rate", CellType.NUMBER, f"fxrate exchangerate mid {_CLOSES} price value kurs")
_ASK = Column("ask", CellType.MONEY, "askprice pxask offer")
_PRICE = Column("price", CellType.MONEY)
_HOLDER = Column("holder", CellType.NAME, "shareholder")
_WEIGHT = Column("weight", CellType.FRACTION, "weighting indexweight gewicht")
_OTHER = Column("other", CellType.NAME, "otherinstrument")
_WHO_AND_WHY = [Column("operator", CellType.NAME, "user"), Column("reason", CellType.TEXT, "comment")]
_ATTRIBUTES = (
    Column("name", CellType.TEXT),
    Column("country", CellType.CODE, "countrycode"),
    Column("reit", CellType.FLAG, "isreit reitflag reitindicator reityn"),
    Column(
        "shares", CellType.COUNT, "sharesoutstanding outstandingshares numberofshares", "sh shs shrs shares"
    ),
    Column(
        "free_float",
        CellType.FRACTION,
        "freefloatfactor floatfactor iwf streubesitz",
        "float ff investability",
    ),
    Column("amount_outstanding", CellType.COUNT, "amtoutstanding outstandingamount"),
    Column("coupon", CellType.PERCENT, "couponrate cpn"),
    Column("frequency", CellType.NUMBER, "couponfrequency"),
    Column("day_count", CellType.TEXT, "daycountconvention"),
    Column("issue_date", CellType.DATE, "accrualdate dateddate"),
    Column("maturity", CellType.DATE, "maturitydate"),
    Column("first_coupon", CellType.DATE, "firstcoupondate"),
)
_TERMS = {
    CellType.DATE: "original_date listing_date",
    CellType.KEYWORD: "original_type",
    CellType.FLAG: "underwritten election rights_traded",
    CellType.FRACTION: "remaining_free_float discount_rate zero_rate volatility",
    CellType.NUMBER: "disadvantage_months other_price coupon redemption years first_coupon_days strike "
    "option_shares option_years announced_dividend",
}

_ALL = (
    TableSchema(
        "instruments",
        [_INSTRUMENT, _CURRENCY],
        [Column("exchange", CellType.EXCHANGE, "mic"), Column("timezone", CellType.TEXT), *_ATTRIBUTES],
        key=("instrument",),
        takes_attributes=True,
    ),
    TableSchema(
        "reference",
        [DATE, _INSTRUMENT],
        _ATTRIBUTES,
        key=("date", "instrument"),
        subject="instrument",
        takes_attributes=True,
    ),
    TableSchema(
        "shareholdings",
        [DATE, _INSTRUMENT, _HOLDER, Column("stake", CellType.FRACTION)],
        key=("date", "instrument", "holder"),
        subject="instrument",
        takes_attributes=True,
    ),
    TableSchema(
        "closes",
        [DATE, _INSTRUMENT, replace(_PRICE, synonyms=f"{_CLOSES} cleanprice bid schlusskurs kurs")],
        [Column("volume", CellType.COUNT, "vol pxvolume volumen"), _ASK, _CURRENCY],
        key=("date", "instrument"),
        subject="instrument",
        value="price",
    ),
    TableSchema(
        "fixings",
        [DATE, _PAIR, _RATE],
        [Column("fixing", CellType.NAME), Column("tenor", CellType.NAME)],
        key=("date", "pair", "fixing", "tenor"),
        subject="pair",
        value="rate",
    ),
    TableSchema(
        "underlyings",
        [
            DATE,
            replace(_INDEX, synonyms=f"{_INDEX.synonyms} underlying ticker symbol name"),
            Column("level", CellType.NUMBER, f"{_CLOSES} indexlevel price value"),
        ],
        key=("date", "index"),
        subject="index",
        value="level",
    ),
    TableSchema(
        "interest",
        [
            replace(DATE, synonyms=f"effectivedate {DATE.synonyms}"),
            Column("name", CellType.NAME, "ratetype ratename series"),
            Column("rate", CellType.PERCENT, "value"),
        ],
        key=("date", "name"),
        subject="name",
        value="rate",
    ),
    TableSchema(
        "actions",
        [_EX_DATE, _IDENTIFIER, Column("type", CellType.KEYWORD, "action actiontype event eventtype")],
        [
            Column("amount", CellType.MONEY, "cashamount grossamount"),
            replace(_CURRENCY, synonyms=f"{_PAID_IN} {_CURRENCY.synonyms}", clues="currency ccy cur crncy"),
            Column("new", CellType.NUMBER, "newshares rationew"),
            Column("old", CellType.NUMBER, "oldshares ratioold"),
            replace(_PRICE, synonyms="subscriptionprice"),
            _OTHER,
            Column("id", CellType.NAME, "actionid eventid"),
            *(Column(name, cell_type) for cell_type, names in _TERMS.items() for name in names.split()),
        ],
        subject="instrument",
        takes_attributes=True,
    ),
    TableSchema(
        "members",
        [DATE, _INDEX, _INSTRUMENT],
        [Column("shares", CellType.COUNT, "indexshares numberofshares quantity"), _WEIGHT],
        key=("date", "index", "instrument"),
        subject="index",
    ),
    TableSchema(
        "decisions",
        [DATE, _INDEX, Column("decision", CellType.KEYWORD), *_WHO_AND_WHY],
        [
            _IDENTIFIER,
            _OTHER,
            _PRICE,
            Column("announced", CellType.DATE, "announcementdate"),
            Column("ruling", CellType.NAME),
        ],
        key=("date", "index", "decision", "instrument", "ruling"),
    ),
    TableSchema(
        "commands",
        [_TIME, _INDEX, Column("command", CellType.KEYWORD), *_WHO_AND_WHY],
        [Column("id", CellType.NAME)],
    ),
    TableSchema(
        "trades",
        [_TIME, _INSTRUMENT, replace(_PRICE, synonyms="tradeprice last lastprice px kurs")],
        [
            Column("kind", CellType.KEYWORD),
            _CURRENCY,
            Column(
                "id", CellType.TEXT, "tradeid execid executionid matchid transactionid tradeno tradenumber"
            ),
            Column("cancelled", CellType.FLAG, "canceled iscancelled iscanceled busted isbusted cancelflag"),
        ],
        subject="instrument",
        value="price",
    ),
    TableSchema(
        "fx",
        [_TIME, _PAIR],
        [_RATE, Column("bid", CellType.NUMBER), replace(_ASK, cell_type=CellType.NUMBER)],
        subject="pair",
        value="rate",
    ),
)
TABLES = {table.name: table for table in _ALL}

_THEIR_INDEX = Column("index", CellType.NAME, "indexid series indexname indexcode symbol ticker")
_LEVEL = (
    f"indexlevel closinglevel indexvalue indexclose {TABLES['closes'].columns['price'].synonyms} price value"
)
# Someone else's levels, which are no table of a data folder.
LEVELS = TableSchema(
    "levels",
    [DATE, _THEIR_INDEX, Column("level", CellType.NUMBER, _LEVEL)],
    key=("date", "index"),
    subject="index",
    value="level",
)
