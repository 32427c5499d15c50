from datetime import timedelta
from decimal import Decimal

import pytest

from calc.intraday.quotes import QuoteKind
from calc.outputs import Adjustment, Alert, Mover
from calc.times import SECOND_NS
from tests.support.gateway import DAY, OPEN_NS, tick, trade

FALL = (Mover("AAA", "60", "40", "-20.00"),)
JUMPED = Alert(OPEN_NS + 10 * SECOND_NS, "alpha.PR", "unchecked", "", "deviation", movers=FALL)
NEXT_DAY_S = 86_400


async def now(client, **query):
    return [(item["last_price"], item["state"]) for item in (await client.get("/movers", **query))["items"]]


@pytest.mark.parametrize(
    ("price", "state"),
    [("58.5", "back"), ("61.9", "back"), ("57.9", "partly_back"), ("49.9", "not_back"), ("90.5", "not_back")],
)
async def test_a_mover_is_back_once_at_most_a_tenth_of_its_move_is_left(site, client, price, state):
    site.hub.publish(JUMPED)
    trade(site.hub, "AAA", float(price), 11)
    assert await now(client) == await now(client, index="beta.PR,alpha.PR") == [(price, state)]
    assert await now(client, index="beta.PR") == []


async def test_the_price_before_the_move_is_no_return_while_the_gateway_has_not_read_on(site, client):
    trade(site.hub, "AAA", 60.5, 5)
    site.hub.publish(JUMPED)
    site.hub.publish(tick("alpha.PR", 10))
    assert await now(client) == [(None, "unknown")]
    trade(site.hub, "AAA", 40, 10, trade_id=7)
    assert (await now(client))[0][1] == "no_trade"
    trade(site.hub, "AAA", 0, 12, QuoteKind.CANCEL, 7)
    assert await now(client) == [("60.5", "back")]
    site.hub.publish(tick("alpha.PR", 73))
    assert await now(client) == [(None, "unknown")]


async def test_a_close_is_judged_by_later_trades_unless_an_action_came_between(site, client):
    values = {"date": str(DAY), "series": ["alpha.PR"]}
    trade(site.hub, "AAA", 60.5, 10)
    site.hub.publish(
        Alert(JUMPED.time_ns, "alpha", "unchecked_close", "", "close_unchecked", values, movers=FALL)
    )
    assert await now(client) == [("60.5", "no_trade")]
    trade(site.hub, "AAA", 59.5, NEXT_DAY_S)
    assert await now(client) == [("59.5", "back")]
    site.hub.publish(Adjustment(DAY + timedelta(1), "alpha.PR", "AAA", "split", "price", None, Decimal(60)))
    assert await now(client) == [("59.5", "adjusted")]


async def test_a_token_gets_only_the_movers_of_its_own_alerts(start, tokens):
    site = await start(tokens=tokens.path)
    site.hub.publish(Alert(OPEN_NS, "beta.PR", "unchecked", "", "deviation", movers=FALL))
    assert await now(await site.client(tokens.vendor), index="beta.PR") == []
    assert len(await now(await site.client(tokens.desk))) == 1
