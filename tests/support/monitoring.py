"""A real Prometheus and Alertmanager on the shipped configuration, with only addresses and paces changed."""

import json
import re
import shutil
from http.client import HTTPConnection
from urllib.parse import urlencode

import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.support.services import CHECKOUT, HOST, Service, program

CONFIG = CHECKOUT / "config"
RULES = CONFIG / "prometheus/rules.yml"


def get(port, path, token=None):
    """The status and the text. A server that is not listening yet has the status 0."""
    connection = HTTPConnection(HOST, port, timeout=60)
    try:
        connection.request("GET", path, headers={"Authorization": f"Bearer {token}"} if token else {})
        response = connection.getresponse()
        return response.status, response.read().decode()
    except ConnectionError:
        return 0, ""
    finally:
        connection.close()


def logged_port(worker, what):
    """From a line such as `Metrics are at http://127.0.0.1:8401/metrics`."""
    worker.wait_for(f"{what} at http://{HOST}:")
    return int(re.search(rf"{what} at http://{HOST}:(\d+)", worker.output)[1])


def samples(text):
    """A scrape's values by `name{label=value,...}`, without the prefix `indextick_`."""
    found = {}
    for sample in (sample for family in text_string_to_metric_families(text) for sample in family.samples):
        labels = ",".join(f"{name}={value}" for name, value in sorted(sample.labels.items()))
        found[f"{sample.name.removeprefix('indextick_')}{{{labels}}}"] = sample.value
    return found


def shipped_rules():
    return [rule for group in yaml.safe_load(RULES.read_text())["groups"] for rule in group["rules"]]


class Prometheus(Service):
    ready_line = "Server is ready to receive web requests"

    def __init__(self, folder, worker_ports, alertmanager=None):
        super().__init__(folder)
        config = yaml.safe_load((CONFIG / "prometheus/prometheus.yml").read_text())
        config["global"] |= {"scrape_interval": "1s", "evaluation_interval": "1s"}
        config["rule_files"] = [str(RULES.with_name(name)) for name in config["rule_files"]]
        managers = [f"{HOST}:{alertmanager.port}"] if alertmanager else []
        config["alerting"]["alertmanagers"] = [{"static_configs": [{"targets": managers}]}]
        (job,) = config["scrape_configs"]
        del job["dns_sd_configs"]
        job["static_configs"] = [{"targets": [f"{HOST}:{port}" for port in worker_ports]}]
        (self.folder / "prometheus.yml").write_text(yaml.safe_dump(config))

    def command(self):
        return [program("prometheus", "prometheus"), *_flags(self, "prometheus.yml", "storage.tsdb.path")]

    def query(self, expression):
        status, text = get(self.port, f"/api/v1/query?{urlencode({'query': expression})}")
        assert status == 200, f"{expression}: {text}"
        return json.loads(text)["data"]["result"]

    def firing(self):
        alerts = (row["metric"] for row in self.query('ALERTS{alertstate="firing"}'))
        return {(labels["alertname"], labels.get("index")) for labels in alerts}


class Alertmanager(Service):
    ready_line = "Listening on"

    def __init__(self, folder, webhook_url):
        super().__init__(folder)
        config = yaml.safe_load((CONFIG / "alertmanager/alertmanager.yml").read_text())
        config["route"]["group_interval"] = "1s"
        config["receivers"][0]["webhook_configs"] = [{"url": webhook_url}]
        (self.folder / "alertmanager.yml").write_text(yaml.safe_dump(config))

    def command(self):
        path = shutil.which("alertmanager") or program("prometheus-alertmanager", "prometheus-alertmanager")
        return [path, *_flags(self, "alertmanager.yml", "storage.path"), "--cluster.listen-address="]


def _flags(service, config, storage):
    return f"--config.file={config}", f"--{storage}=data", f"--web.listen-address={HOST}:{service.port}"
