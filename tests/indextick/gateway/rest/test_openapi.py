import csv
import io
from decimal import Decimal

import pytest
from jsonschema import Draft202012Validator
from openapi_spec_validator import validate

from calc.outputs import Adjustment, Alert, Analytics, Composition, Factors, Mover, Notice, Upcoming
from indextick.files.output.export_folder import ExportFolder
from indextick.gateway.rest.routes import ROUTES
from tests.support.gateway import DAY, OPEN_NS, close, listing, tick

ONE, ALPHA = Decimal(1), "alpha.PR"
OUTPUTS = [
    listing(ALPHA, upcoming=(Upcoming(DAY, "rebalance"),), identifiers={"ric": ".A"}, close_due_ns=OPEN_NS),
    listing("empty.PR"),
    tick(ALPHA, 1),
    close(ALPHA, 1, DAY, kind="settlement"),
    Composition(DAY, ALPHA, {"AAA": ONE}),
    Adjustment(DAY, ALPHA, "AAA", "split", "shares", None, ONE, "a / b", {"a": "1"}),
    Factors(DAY, ALPHA, "", {"K": ONE}),
    Analytics(DAY, ALPHA, "", None, *[ONE] * 6),
    Alert(OPEN_NS, ALPHA, "unchecked", "jumped", "deviation", movers=(Mover("AAA", "1", "2", "3"),)),
    Notice("", "announcement", "news", "coming_review"),
]


def closed(schema):
    """The schema with no room for a field that it does not describe."""
    if not isinstance(schema, dict):
        return list(map(closed, schema)) if isinstance(schema, list) else schema
    shut = {"additionalProperties": False} if "properties" in schema else {}
    return {key: closed(value) for key, value in schema.items()} | shut


def check(body, response, description):
    schema = response["content"]["application/json"]["schema"] | {"components": description["components"]}
    Draft202012Validator(closed(schema), format_checker=Draft202012Validator.FORMAT_CHECKER).validate(body)


@pytest.fixture
async def client(start, tmp_path):
    ExportFolder(tmp_path).add_version(ALPHA, DAY, 1, {"levels.csv": b""})
    site = await start(operator="desk", exports=tmp_path)
    for output in OUTPUTS:
        site.hub.publish(output)
    return await site.client(site.server.token)


async def test_the_description_is_valid_openapi_and_names_every_route(client):
    description = await client.get("/openapi.json")
    validate(description)
    assert set(description["paths"]) == {route.path for route in ROUTES}


async def test_every_answer_has_exactly_the_fields_described_in_json_and_in_csv(client):
    description = await client.get("/openapi.json")
    for template, operations in description["paths"].items():
        path = template.format(index=ALPHA)
        if "post" in operations:
            status, body = await client.command("release", ALPHA, "checked")
            check(body, operations["post"]["responses"][str(status)], description)
            continue
        if "application/json" not in operations["get"]["responses"]["200"]["content"]:
            continue
        path += "?instrument=AAA" * (path == "/holders")
        responses, body = operations["get"]["responses"], await client.get(path)
        check(body, responses["200"], description)
        check((await client.request(path, params={"unknown": 1}))[1], responses["default"], description)
        if "text/csv" in responses["200"]["content"]:
            rows = list(csv.DictReader(io.StringIO(await client.get(path, format="csv"))))
            assert len(rows) == len(body["items"]) > 0
            assert rows[0].keys() >= body["items"][0].keys()


async def test_a_series_with_nothing_published_answers_as_described(client):
    description = await client.get("/openapi.json")
    for template, operations in description["paths"].items():
        if "{index}" in template and not template.endswith("/file"):
            status, body = await client.request(template.format(index="empty.PR"))
            assert status in (200, 404)
            check(body, operations["get"]["responses"]["200" if status == 200 else "default"], description)
