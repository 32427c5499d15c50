import pytest

from streams.agents.services import Services
from streams.agents.shard_worker import ShardWorker
from streams.kafka.topics import Deployment
from streams.runtime.settings import WorkerSettings
from tests.support.simulated_services import Process, Servers


@pytest.mark.parametrize(("size", "most"), [(1, 10_000), (1 << 20, 64)])
def test_a_shard_that_is_behind_holds_a_bounded_part_of_the_journal_and_knows_how_far_it_goes(size, most):
    unreachable = Process(Servers(None, None))
    worker = ShardWorker(Services(unreachable, Deployment("", 1, {}), WorkerSettings(), None), "eod", 0)
    for offset in range(2 * most):
        worker.offer(offset, b"x" * size)
    assert (len(worker._waiting), worker.end_offset) == (most, 2 * most)
