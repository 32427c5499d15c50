from decimal import Decimal

from calc.inputs.listings import Instrument, Reference
from calc.outputs import Composition
from tests.support.gateway import DAY, EVE, trade


async def found(client, search):
    return [item["instrument"] for item in (await client.get("/instruments", search=search))["items"]]


async def test_a_member_is_found_by_id_name_or_identifier_and_a_whole_match_comes_first(site, client):
    site.hub.add_names(
        [
            Instrument(instrument="AAA", currency="EUR", attributes={"name": "Große BBB Werke"}),
            Instrument(instrument="CCC", currency="EUR", attributes={"name": "Werke that no index holds"}),
            Reference(date=DAY, instrument="BBB", attributes={"isin": "US0378331005"}),
        ]
    )
    assert await found(client, "werke GROSSE") == await found(client, "werke") == ["AAA"]
    assert await found(client, " us03783") == ["BBB"]
    assert await found(client, "bbb") == ["BBB", "AAA"]
    assert await found(client, ".*") == []


async def test_each_index_that_holds_it_is_given_once_with_its_weight_at_the_latest_prices(site, client):
    site.hub.publish(Composition(EVE, "closing.GTR", {"AAA": Decimal("0.25"), "ZZZ": Decimal("0.75")}))
    trade(site.hub, "AAA", 160, 1)
    pages = await client.pages("/holders", instrument="AAA", limit=2)
    # 10 x 160 of 10 x 160 + 20 x 25 / 1.25.
    assert [[(item["index"], item["weight"]) for item in page] for page in pages] == [
        [("alpha.PR", "0.80000000"), ("beta.PR", "0.80000000")],
        [("closing.GTR", "0.25")],
    ]
    site.hub.publish(Composition(DAY, "closing.GTR", {"AAA": Decimal(1)}))
    assert await found(client, "ZZZ") == (await client.get("/holders", instrument="ZZZ"))["items"] == []


async def test_a_token_finds_only_the_members_of_its_own_series(start, tokens):
    site = await start(tokens=tokens.path)
    vendor, desk = await site.client(tokens.vendor), await site.client(tokens.desk)
    site.hub.publish(Composition(EVE, "alpha.NTR", {"YYY": Decimal(1)}))
    site.hub.publish(Composition(EVE, "other.PR", {"ZZZ": Decimal(1)}))
    assert (await found(vendor, ""), await found(desk, "")) == (["AAA", "BBB"], ["AAA", "BBB", "YYY", "ZZZ"])
    assert (await vendor.get("/holders", instrument="ZZZ"))["items"] == []
