"""Filters the trucks of a SUMO simulation from your own TraCI loop."""

import tempfile
from pathlib import Path

import traci

import safegap
from safegap.sumo import Bridge
from safegap.sumo.scenario import Scenario

with tempfile.TemporaryDirectory() as folder, safegap.LocalServer() as server:
    configuration = Scenario(vehicles=15, length_km=1).write(Path(folder))  # or your own
    traci.start(["sumo", "-c", str(configuration), "--step-length", "0.1",
                 "--no-step-log", "--xml-validation", "never"])

    with server.client() as client:
        bridge = Bridge(traci, client, "truck", delay_s=0.8)
        while traci.simulation.getMinExpectedNumber() > 0:
            bridge.step()  # in place of traci.simulationStep()
    traci.close()

report = bridge.report
print(f"{report.arrived} trucks arrived, {report.collisions} collided, and the lowest margin under "
      f"a promise was {report.lowest_margin_under_promise_m:.2f} m")
assert not report.promise_broken
