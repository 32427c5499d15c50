import csv
import subprocess
from decimal import ROUND_HALF_UP, Decimal

import polars as pl
import pytest

import indextick
from indextick.files.output.spreadsheet_text import unescape_formulas
from tests.support.provider import CHANGE, DAYS, Provider, command
from tests.support.services import CHECKOUT

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
EXAMPLES = sorted(path.parent.name for path in (CHECKOUT / "examples").glob("*/indices"))


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def rebuilt(path):
    """As a client would, from this one file."""
    members = rows(path)
    worth = sum(
        Decimal(row["index_shares"]) * Decimal(row["price"]) * Decimal(row["rate"]) for row in members
    )
    return worth / Decimal(members[0]["divisor"])


@pytest.mark.parametrize("example", EXAMPLES)
def test_a_client_rebuilds_each_published_level_from_one_file(example, tmp_path):
    folder = CHECKOUT / "examples" / example
    levels = indextick.run(folder).levels
    first = levels["date"].unique().sort()[-12:][0]
    command("export", folder, "--out", tmp_path, "--from", first)
    levels, closings = levels.filter(pl.col("date") >= first), 0
    for day, series, level in levels.select("date", "index", "level").rows():
        files = tmp_path / series / str(day) / "v1"
        published = Decimal(rows(files / "levels.csv")[0]["level"])
        assert float(published) == level
        if (files / "closing.csv").exists():
            closings += 1
            assert rebuilt(files / "closing.csv").quantize(published, ROUND_HALF_UP) == published, files
            assert sum(Decimal(row["weight"]) for row in rows(files / "closing.csv")) == pytest.approx(1)
    assert closings


def test_the_coming_members_of_a_bond_index_rebuild_the_last_close(tmp_path):
    """Over a weekend's interest, and over a rebalance at which an entrant is bought at its ask."""
    span = "--from", "2024-05-28", "--to", "2024-06-03"
    command("export", CHECKOUT / "examples/solactive-us-real-estate-bond", "--out", tmp_path, *span)
    files = [*tmp_path.glob("*/*/v1/next_open.csv"), *tmp_path.glob("*/*/v1/pro_forma.csv")]
    assert len(files) > 5
    for file in files:
        assert abs(rebuilt(file) - Decimal(rows(file.with_name("levels.csv"))[0]["level"])) <= Decimal(
            "0.005"
        )


def test_a_few_days_get_the_files_that_they_get_among_all(tmp_path):
    asked = "export", Provider().write(tmp_path / "data"), "--out", tmp_path / "out", "--series", "world.NTR"
    for first, last in ((5, 6), (24, 24), (33, 36), (55, 59)):
        command(*asked, "--from", DAYS[first], "--to", DAYS[last])
    assert "48 new, 0 new versions, 12 unchanged" in command(*asked).stdout


def test_an_index_brings_its_subindices_and_no_other_index_whose_id_begins_alike(tmp_path):
    side = Provider()
    plain = side.definition
    side.definition += 'subindices.country.by = "country"\n'
    side.write(tmp_path / "data")
    (tmp_path / "data/indices/wide.toml").write_text(
        plain.replace('"world"', '"world-wide"').replace('"given"', '"equal"')
        + 'selection.method = "rules"\n'
    )
    (tmp_path / "data/indices/double.toml").write_text(
        f'id = "world-x"\nformula = "decrement"\ncurrency = "USD"\nbase_date = {DAYS[0]}\nbase_level = 100\n'
        'calendar = "weekdays"\nderived = { of = "world-wide.PR", percent = 1 }\n'
    )
    asked = "--index", "world", "--index", "world-x", "--date", DAYS[3]
    command("export", tmp_path / "data", "--out", tmp_path / "out", *asked)
    written = {path.name.partition(".")[0] for path in (tmp_path / "out").iterdir()}
    assert written == {"world", "world-country-de", "world-country-us", "world-x"}
    (levels,) = rows(tmp_path / "out/world-country-de.PR" / str(DAYS[3]) / "v1/levels.csv")
    assert levels["name"] == "World <b>&: DE"


def test_the_files_of_a_day_show_what_is_to_come(tmp_path):
    side = Provider()
    command("export", side.write(tmp_path / "data"), "--out", tmp_path, "--series", "world.GTR")

    def table(day, name):
        return {
            row["instrument"]: row for row in rows(tmp_path / "world.GTR" / str(day) / "v1" / f"{name}.csv")
        }

    closing, opening = table(DAYS[24], "closing")["S05"], table(DAYS[24], "next_open")["S05"]
    assert (opening["date"], Decimal(opening["price"]) * 2) == (str(DAYS[25]), Decimal(closing["price"]))
    assert Decimal(opening["index_shares"]) == 2 * Decimal(closing["index_shares"]) == 2 * side.shares["S05"]
    assert (table(DAYS[24], "actions")["S05"]["new"], table(DAYS[17], "actions")["S09"]["currency"]) == (
        "2",
        "EUR",
    )
    announced = [day for day in DAYS if (tmp_path / "world.GTR" / str(day) / "v1/pro_forma.csv").exists()]
    assert announced == DAYS[35:40]
    coming = table(DAYS[39], "pro_forma")
    assert sorted(coming) == side.lists[CHANGE] and coming["S12"]["effective_date"] == str(CHANGE)
    for day, name in ((DAYS[17], "next_open"), (DAYS[39], "pro_forma"), (CHANGE, "next_open")):
        files = tmp_path / "world.GTR" / str(day) / "v1"
        assert rebuilt(files / f"{name}.csv") == pytest.approx(rebuilt(files / "closing.csv"))


def test_a_rule_based_review_has_pro_forma_files_from_its_selection_until_it_takes_effect(tmp_path):
    command(
        "export",
        CHECKOUT / "examples/solactive-reit-ucits",
        "--out",
        tmp_path,
        "--series",
        "simulated-reit-ucits.PR",
    )
    files = sorted(tmp_path.glob("*/*/v1/pro_forma.csv"))
    effective = rows(files[-1])[0]["effective_date"]
    after = rows(files[0].parents[2] / effective / "v1/next_open.csv")
    # The guideline selects 20 weekdays before it rebalances.
    assert 19 <= len(files) <= 21 and files[-1].parents[1].name < effective
    assert [row["instrument"] for row in rows(files[-1])] == [row["instrument"] for row in after]


def test_changed_data_writes_a_new_version_beside_the_old_and_the_same_data_nothing(tmp_path):
    side, out = Provider(), tmp_path / "out"

    def export():
        return command(
            "export", side.write(tmp_path / "data"), "--out", out, "--date", DAYS[5], "--series", "world.PR"
        ).stdout

    assert "1 new, 0 new versions" in export() and "0 new, 0 new versions, 1 unchanged" in export()
    day = out / "world.PR" / str(DAYS[5])
    old = (day / "v1/closing.csv").read_bytes()
    for change in (1, -1):
        side.closes[DAYS[5], "S01"] = round(side.closes[DAYS[5], "S01"] + change, 2)
        assert "1 new versions" in export()
    assert sorted(path.name for path in day.iterdir()) == ["v1", "v2", "v3"]
    assert (
        (day / "v1/closing.csv").read_bytes()
        == old
        == (day / "v3/closing.csv").read_bytes()
        != (day / "v2/closing.csv").read_bytes()
    )


def test_all_formats_hold_the_same_and_keep_text_as_text(tmp_path):
    side = Provider()
    side.names["S00"] = name = '=HYPERLINK("http://127.0.0.1/","x"),\u00e9'
    asked = (
        "export",
        side.write(tmp_path / "data"),
        "--out",
        tmp_path,
        "--date",
        DAYS[5],
        "--series",
        "world.PR",
    )
    command(*asked)
    command(*asked, "--format", "xlsx", "--format", "parquet")
    (files,) = (tmp_path / "world.PR" / str(DAYS[5])).iterdir()
    first = rows(files / "closing.csv")[0]
    assert first["name"] != name == unescape_formulas(first["name"])
    for frame in (
        pl.read_parquet(files / "closing.parquet"),
        pl.read_excel(files / "workbook.xlsx", sheet_name="closing"),
    ):
        assert frame.select("date", "name", "price").row(0) == (DAYS[5], name, side.closes[DAYS[5], "S00"])
    checked = subprocess.run(
        ["sha256sum", "--check", "SHA256SUMS"], cwd=files, capture_output=True, text=True, check=True
    )
    assert checked.stdout.count(": OK") == len(list(files.iterdir())) - 1


def test_a_series_or_a_day_that_there_is_not_is_refused(tmp_path):
    asked = "export", Provider().write(tmp_path / "data"), "--out", tmp_path / "out"
    assert "world.PR" in str(command(*asked, "--series", "world.P", exit_code=1).exception)
    assert "no close" in str(command(*asked, "--date", "2023-01-01", exit_code=1).exception)
    assert not (tmp_path / "out").exists()
