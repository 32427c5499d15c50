"""Record the samples of the stored formats: python -m tests.samples.make tests/samples/NAME

Run it into a new folder for a release that changes a format. Earlier releases' folders stay as they are.
It uses the services in INDEXTICK_TEST_KAFKA and INDEXTICK_TEST_REDIS, or starts its own.
"""

import os
import sys
import uuid
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from streams.audit.live import connected
from streams.audit.recomputation import CALCULATOR, EOD
from tests.support import story
from tests.support.cluster import Cluster
from tests.support.services import KafkaBroker, RedisServer


def record(cluster, folder):
    """Each stage's snapshot of Thursday morning, all the journal's records, and the archive."""
    cluster.deploy()
    workers = cluster.start_stages()
    story.until_thursday_morning(cluster)
    assert [worker.drain() for worker in workers] == [0, 0, 0]
    with connected(cluster.connection) as live:
        for stage in (EOD, CALCULATOR):
            (folder / f"{stage}.snapshot").write_bytes(live.newest(stage, 0).to_bytes())
    cluster.start_stages()
    story.until_friday(cluster)
    story.succeeds(cluster, "archive", folder / "archive")
    with connected(cluster.connection) as live:
        for topic in ("journal", "handovers"):
            records = live.records(topic, 0, *live.span(topic, 0))
            (folder / topic).write_bytes(b"".join(record.framed() for record in records))


def main(folder):
    folder.mkdir()
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(TemporaryDirectory()))
        kafka = (
            os.environ.get("INDEXTICK_TEST_KAFKA") or stack.enter_context(KafkaBroker(scratch / "k")).address
        )
        redis = os.environ.get("INDEXTICK_TEST_REDIS") or stack.enter_context(RedisServer(scratch / "r")).url
        prefix, settings = f"sample-{uuid.uuid4().hex[:8]}", {"clock": "feed", "shards": 1, "partitions": 1}
        record(stack.enter_context(Cluster(scratch, kafka, redis, prefix, **settings)), folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
