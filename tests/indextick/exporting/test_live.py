"""`export`, `report` and `reconcile` on a live deployment and on its archive."""

import csv

import pytest

import indextick
from tests.support.faulty_cluster import FaultyCluster
from tests.support.provider import DAYS, Provider


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_deployment_and_its_archive_give_the_folders_results_and_a_restatement_a_new_version(
    kafka, redis_url, prefix, tmp_path
):
    side, last = Provider(), DAYS[-1]
    folder = side.write(tmp_path / "data")
    levels = indextick.run(folder).levels
    levels.write_csv(tmp_path / "levels.csv")
    with FaultyCluster(tmp_path, kafka, redis_url, prefix, clock="feed") as cluster:
        cluster.start("all")
        cluster.run("feed", folder)
        cluster.read("levels", lambda found: len(found) >= levels.height)
        said = cluster.run("reconcile", "--levels", tmp_path / "levels.csv", "--series", "world.NTR").stdout
        assert "on 0 of 59 days" in said
        who = "--operator", "desk", "--reason", "a wrong close"
        cluster.run("restate", "--date", last, "--close", f"S01={side.closes[last, 'S01'] + 1:.2f}", *who)
        cluster.read("levels", lambda found: sum(level["version"] == 2 for level in found) == 3)
        cluster.run("export", "--out", tmp_path / "live", "--from", DAYS[-2])
        cluster.run("report", "--out", tmp_path / "live.html")
        cluster.wait_for_journal()
        cluster.wait_for_snapshots()
        cluster.run("archive", tmp_path / "archive")
        cluster.drain()
        cluster.run(
            "export", "--archive", tmp_path / "archive", "--out", tmp_path / "archived", "--from", DAYS[-2]
        )
        asked = "--archive", tmp_path / "archive", "--levels", tmp_path / "levels.csv", "--series", "world.PR"
        assert "on 1 of 59 days" in cluster.run("reconcile", *asked, "--tolerance", 100).stdout
        cluster.run("report", "--archive", tmp_path / "archive", "--out", tmp_path / "archived.html")
        cluster.run("export", folder, "--out", tmp_path / "folder", "--from", DAYS[-2])

    def files(name):
        return {
            path.relative_to(tmp_path / name): path.read_bytes() for path in (tmp_path / name).rglob("*.csv")
        }

    assert files("live") == files("archived") and files("folder").items() < files("live").items()
    assert (tmp_path / "live.html").read_text() == (tmp_path / "archived.html").read_text()
    with (tmp_path / "live" / "world.PR" / str(last) / "v2" / "levels.csv").open() as file:
        assert next(csv.DictReader(file))["version"] == "2"
