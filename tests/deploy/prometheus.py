"""Runs a real Prometheus with the settings and rules of deploy/prometheus, on loopback."""

import json
import re
import subprocess
import urllib.error
import urllib.parse
import urllib.request

import yaml
from deploy.files import DEPLOY, read_yaml
from support.server import PATIENCE_S, wait_until


def backfill(folder, history):
    """Stores a past for a Prometheus in that folder. It maps each series to its (time_s, value)."""
    lines = [f"{series} {value} {time_s}\n"
             for series, samples in history.items() for time_s, value in samples]
    (folder / "history").write_text("".join(lines) + "# EOF\n")
    subprocess.run(["promtool", "tsdb", "create-blocks-from", "openmetrics", "history", "data"],
                   cwd=folder, check=True, stdout=subprocess.DEVNULL)


class Prometheus:
    """It scrapes the given addresses each second, and keeps its files in the given folder."""

    def __init__(self, folder, targets):
        config = read_yaml("prometheus/prometheus.yml")
        config["global"].update(scrape_interval="1s", evaluation_interval="1s")
        config["rule_files"] = [str(DEPLOY / "prometheus" / name) for name in config["rule_files"]]
        config["scrape_configs"][0]["static_configs"] = [{"targets": targets}]
        (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
        self._log = folder / "log"
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                ["prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=data",
                 "--web.listen-address=127.0.0.1:0"], cwd=folder, stderr=log)
        self._address = None

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self._process.kill()
        self._process.wait()

    def _find_address(self):
        log = self._log.read_text()
        assert self._process.poll() is None, log
        found = re.search(r'"Listening on" address=(\S+)', log)
        return found and "Server is ready" in log and found[1]

    def get(self, path, **parameters):
        self._address = self._address or wait_until(self._find_address, "Prometheus has started")
        url = f"http://{self._address}/api/v1/{path}?{urllib.parse.urlencode(parameters)}"
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with opener.open(url, timeout=PATIENCE_S) as page:
                return json.load(page)["data"]
        except urllib.error.HTTPError as error:
            raise AssertionError(f"{parameters}: {error.read().decode()}") from None

    def query(self, expression):
        """The (labels, value) of each series now."""
        return [(one["metric"], float(one["value"][1]))
                for one in self.get("query", query=expression)["result"]]

    def firing(self, name):
        return [alert for alert in self.get("alerts")["alerts"]
                if alert["labels"]["alertname"] == name and alert["state"] == "firing"]
