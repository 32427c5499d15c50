"""Workers whose Kafka and Redis are ports of this test on which nothing listens."""

import json
import socket
from contextlib import suppress

import pytest

from streams.monitor.settings import USUAL_PORTS
from tests.support.cluster import Cluster
from tests.support.monitoring import get, logged_port, samples
from tests.support.services import HOST, free_port
from tests.support.story import indextick


@pytest.fixture
def cluster(tmp_path, prefix):
    with Cluster(tmp_path, f"{HOST}:{free_port()}", f"redis://{HOST}:{free_port()}/0", prefix) as cluster:
        yield cluster


def test_a_worker_without_kafka_is_alive_but_not_ready_and_says_why_in_one_line(cluster):
    worker = cluster.start("all", "--metrics-port", 0, "--log-format", "json")
    port = logged_port(worker, "Metrics are")
    worker.wait_for("Trying again")
    status, body = get(port, "/readyz")
    assert (get(port, "/healthz")[0], status, json.loads(body)["roles"]["eod"]) == (200, 503, False)
    values = samples(get(port, "/metrics")[1])
    assert (values["ready{role=ingest}"], values["outage{service=kafka}"]) == (0, 1)
    assert worker.drain() == 0
    _, outage = dict.fromkeys(json.loads(line)["message"] for line in worker.output.splitlines())
    assert outage.startswith(f"Kafka at {cluster.connection.kafka} cannot be used")


def test_workers_of_one_role_start_side_by_side_without_a_port_flag(cluster):
    with socket.socket() as usual:
        with suppress(OSError):
            usual.bind((HOST, USUAL_PORTS["ingest"]))
            usual.listen()
        workers = [cluster.start("ingest") for _ in range(2)]
        ports = {logged_port(worker, "Metrics are") for worker in workers}
    assert [get(port, "/healthz")[0] for port in ports] == [200, 200]
    assert any("Port 8401 is taken" in worker.output for worker in workers)


def test_a_port_that_was_asked_for_is_never_swapped_for_another(cluster):
    with socket.create_server((HOST, 0)) as taken:
        port = taken.getsockname()[1]
        output = cluster.refusal("ingest", "--metrics-port", port)
    assert f"Cannot listen on {HOST}:{port}: Address already in use. Change --metrics-port" in output
    assert "Traceback" not in output


@pytest.mark.parametrize("role", ["gateway", "all"])
def test_an_exposed_gateway_without_tokens_is_refused_before_anything_else(cluster, role, tmp_path):
    (line,) = cluster.refusal(role, "--host", "0.0.0.0", "--indices", tmp_path / "absent").splitlines()
    assert "will not serve 0.0.0.0 without tokens" in line


def test_a_worker_never_passes_over_a_folder_without_definitions_in_silence(cluster, tmp_path):
    code, output = indextick(cluster, "worker", "ingest", "--indices", tmp_path / "absent")
    assert code == 2 and "is not a folder" in output
    cluster.start("ingest", "--indices", tmp_path).wait_for("--indices adds none")
