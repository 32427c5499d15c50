import json

import polars as pl
import pytest

import indextick
from tests.support.provider import DAYS, Provider, command
from tests.support.services import CHECKOUT


@pytest.fixture
def folder(tmp_path):
    return Provider().write(tmp_path / "data")


def test_a_file_as_a_spreadsheet_saved_it_finds_its_series_and_the_exit_code_follows_the_tolerance(
    folder, tmp_path
):
    levels = dict(indextick.run(folder).levels.filter(index="world.GTR").select("date", "level").rows())
    del levels[DAYS[3]]
    # Three times our base, newest first, and 5 bp too high on one day.
    levels[DAYS[30]] *= 1.0005
    lines = (
        f"{day:%d.%m.%Y};{3 * level:.4f}".replace(f"{3 * level:.4f}", f"{3 * level:.2f}".replace(".", ","))
        for day, level in reversed(levels.items())
    )
    (theirs := tmp_path / "Weltindex.csv").write_text(
        "\r\n".join(["Datum;Schlusskurs", *lines]), encoding="utf-8-sig"
    )

    said = command("reconcile", folder, "--levels", theirs, exit_code=1).stdout
    assert "world.GTR and their levels, on 59 common dates" in said and f"Only we have {DAYS[3]}." in said
    assert "Days beyond the tolerance of 1 bp: 2." in said
    found = json.loads(command("reconcile", folder, "--levels", theirs, "--tolerance", 6, "--json").stdout)
    (finding,) = [each for each in found["findings"] if abs(each["largest_bp"]) > 1]
    assert (finding["first_date"], finding["cause"], round(finding["largest_bp"])) == (
        str(DAYS[30]),
        "price",
        5,
    )


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("date,level\n2024-01-08,100\n2024-01-09,abc\n", "theirs.csv, line 3"),
        ("date,level\n2020-01-08,100\n2020-01-09,101\n", "it takes two common dates"),
        ("date,index,level\n2024-01-08,a,100\n2024-01-08,b,101\n", "Choose one with --their-index"),
        ("date,level\n2024-01-08,100\n2024-01-08,101\n", "line 3"),
    ],
)
def test_a_file_that_cannot_be_compared_says_why(text, why, folder, tmp_path):
    (tmp_path / "theirs.csv").write_text(text)
    assert why in str(
        command("reconcile", folder, "--levels", tmp_path / "theirs.csv", exit_code=1).exception
    )


def test_the_dows_published_closes_differ_by_cents_in_members_prices_and_by_nothing_that_lasts(
    reference_case,
):
    case = reference_case("dow-2015-2016")
    result = indextick.reconcile(case, case / "expected" / "levels.csv", tolerance_bp=0.1)
    apart = result.days.filter((pl.col("ours") - pl.col("theirs")).abs() > 0.011)["date"]
    spans = result.findings.select("first_date", "last_date").rows()
    assert len(apart) == 64 and all(any(first <= day < last for first, last in spans) for day in apart)
    assert set(result.findings["cause"]) == {"price", "rounding"} and result.agrees
    assert abs(result.findings["total_bp"].sum()) < 0.1


def test_headings_that_are_named_for_their_files_leave_ours_alone(folder, tmp_path):
    levels = indextick.run(folder).levels.filter(index="world.PR").select("date", Netto="level", Brutto=1)
    levels.write_csv(tmp_path / "levels.csv")
    (tmp_path / "list.csv").write_text(f"date,instrument,Anteil X\n{DAYS[5]},S01,0.25\n{DAYS[5]},S02,0.75\n")
    files = "--levels", tmp_path / "levels.csv", "--members", tmp_path / "list.csv"
    columns = "--column", "levels.level=Netto", "--column", "members.weight=Anteil X"
    found = json.loads(command("reconcile", folder, *files, *columns, "--json").stdout)
    assert {each["instrument"]: each["theirs"] for each in found["members"]}["S02"] == pytest.approx(0.75)


def test_a_bond_index_agrees_with_its_own_export_though_payments_have_rows_of_their_own(tmp_path):
    folder = CHECKOUT / "examples/solactive-us-real-estate-bond"
    command("export", folder, "--out", tmp_path, "--from", "2024-06-12", "--to", "2024-06-20")
    members = pl.read_csv(tmp_path / "*/*/v1/closing.csv", infer_schema=False)
    assert "CEDAR-30 call" in members["instrument"]
    levels = members.select("date", "level").unique()
    result = indextick.reconcile(folder, levels, members.select("date", "instrument", "weight", "price"))
    assert result.findings.is_empty() and result.members.is_empty()
