import csv
import io
import tomllib
import warnings

import polars as pl
import pytest

import indextick
from tests.support.provider import CHANGE, DAYS, Provider, command
from tests.support.services import CHECKOUT

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_check_gives_warnings_and_errors_as_rows_for_frames_and_for_folders(tmp_path):
    side = Provider()
    definition = tomllib.loads(side.definition)
    del side.actions[2]
    for found in (indextick.check(side.frames(), definition), indextick.check(side.write(tmp_path))):
        assert set(found["severity"]) == {"warning"} and "S05" in found.drop_nulls("code")["message"][0]
    side.closes[DAYS[3], "S01"] = -1.0
    (error, *_) = indextick.check(side.frames(), definition).to_dicts()
    assert (error["severity"], error["file"], error["column"]) == ("error", "closes", "price")


def test_review_gives_what_the_command_writes():
    folder = CHECKOUT / "examples" / "rx-real-estate"
    written = list(
        csv.DictReader(io.StringIO(command("review", "simulated-rx-real-estate", folder, "--csv").stdout))
    )
    found = indextick.review(folder, "simulated-rx-real-estate")
    assert found.columns == list(written[0]) and found["status"].to_list() == [
        row["status"] for row in written
    ]
    assert found["weight"].fill_null(0).to_list() == pytest.approx(
        [float(row["weight"] or 0) for row in written]
    )


def test_review_and_explain_take_frames():
    side = Provider()
    frames, definition = side.frames(), tomllib.loads(side.definition)
    changes = indextick.review(frames, definition, CHANGE).filter(pl.col("status") != "stays")
    assert sorted(changes.select("instrument", "status").rows()) == [("S03", "leaves"), ("S12", "enters")]
    members = indextick.explain(frames, "world.PR", str(DAYS[5]), index=definition)
    assert members.filter(instrument="S09").select("price", "rate").row(0) == (
        side.closes[DAYS[5], "S09"],
        side.rates[DAYS[5]],
    )
    assert members["points"].sum() == pytest.approx(members["level"][0], abs=0.005)


@pytest.mark.parametrize("layout", ["long", "wide"])
def test_a_file_of_prices_is_enough_for_a_report(layout, tmp_path):
    days = ["2024-03-27", "2024-03-28", "2024-03-29", "2024-04-01"]
    prices = pl.DataFrame(
        {"Date": days, "AAA": [10, 20, 20, 22], "BBB": [50, 50, 50, 45], "NEW": [None, 5, 5, 5]}
    )
    prices = (
        prices
        if layout == "wide"
        else prices.unpivot(index="Date", variable_name="Ticker", value_name="Close").drop_nulls()
    )
    prices.write_csv(tmp_path / "prices.csv")
    command("init", tmp_path / "my index", "--prices", tmp_path / "prices.csv", "--currency", "EUR")
    # Half each, and from the quarter's end a third each.
    assert indextick.report(tmp_path / "my index").levels["level"].to_list() == [1000, 1500, 1500, 1500]


def test_an_index_from_a_file_of_prices_drops_a_share_whose_prices_have_stopped(tmp_path):
    prices = "Date,A,B\n2024-03-01,10,10\n2024-03-15,10,\n2024-03-29,10,\n2024-04-01,11,\n"
    (tmp_path / "prices.csv").write_text(prices)
    command("init", tmp_path / "mine", "--prices", tmp_path / "prices.csv")
    with warnings.catch_warnings(action="ignore"):
        assert indextick.run(tmp_path / "mine").levels["level"].to_list() == [1000, 1000, 1000, 1100]


def test_the_options_that_a_file_of_prices_needs_stay_with_its_folder(tmp_path):
    (tmp_path / "prices.csv").write_text("Day,Ticker,Fixé\n01/02/2024,A,10\n02/02/2024,A,11\n", "utf-8")
    options = "--date-order", "dmy", "--column", "closes.price=Fixé"
    command("init", tmp_path / "mine", "--prices", tmp_path / "prices.csv", *options)
    levels = indextick.run(tmp_path / "mine").levels
    assert levels.select(pl.col("date").cast(str), "level").rows() == [
        ("2024-02-01", 1000),
        ("2024-02-02", 1100),
    ]
