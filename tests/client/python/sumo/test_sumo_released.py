"""Programs that were written against the released bridge still run on this package."""

import json
import os
import subprocess
import sys

import pytest
from support.server import SOURCE_DIR

RELEASE = "e6198e0"

# It drives one truck with the parts of the bridge, and prints how it moved.
OWN_LOOP = """
import json, pathlib, sys
import safegap
from safegap.sumo.audit import Audit
from safegap.sumo.nominal import Nominal
from safegap.sumo.plant import Plant, delay_steps
from safegap.sumo.runner import start_sumo
from safegap.sumo.scenario import Scenario

config = safegap.VehicleConfig(
    control_period_s=0.1, delay_s=0.3, actuator_lag_s=0.2, time_headway_s=2, standstill_gap_m=5,
    max_accel_mps2=1.5, max_brake_mps2=5, min_brake_share=0.9, min_engine_share=0.8,
    drag_per_m=0.0004, rolling_resistance=0.006, disturbance_rate_bound_mps2=1)
with start_sumo(Scenario(vehicles=1, length_km=1).write(pathlib.Path(sys.argv[1]))) as sumo:
    sumo.simulationStep()
    name, speed = sumo.vehicle.getIDList()[0], 20.0
    plant, audit, said = Plant(config, speed, 0.01), Audit(config), [delay_steps(config)]
    nominal = Nominal(sumo.vehicle, name, plant, 0.1)
    for step in range(60):
        rounded = plant.feel(0.01 if step < 20 else -0.03)
        speed, distance = plant.step(nominal.command(speed, None, name, 5.0, 60.0 - step), speed)
        audit.sample(name, "lead", 60.0 - step, speed)
        said += [speed, distance, float(rounded), *plant.foresee(speed)]
print(json.dumps([*said, audit.report.lowest_margin_m, audit.report.samples_below_zero]))
"""


def test_a_loop_of_the_released_parts_moves_as_it_did(tmp_path):
    archive = subprocess.run(["git", "archive", RELEASE, "client/python", "proto"], cwd=SOURCE_DIR,
                             capture_output=True)
    if archive.returncode != 0:
        pytest.skip(f"this checkout lacks the commit {RELEASE}")
    subprocess.run(["tar", "-x"], cwd=tmp_path, input=archive.stdout, check=True)
    subprocess.run([sys.executable, "-B", tmp_path / "client/python/tools/stubs.py"], check=True)
    then, now = (json.loads(subprocess.check_output(
        [sys.executable, "-B", "-c", OWN_LOOP, tmp_path / "road"],
        env=os.environ | {"PYTHONPATH": str(root / "client/python")}))
        for root in (tmp_path, SOURCE_DIR))
    assert now == pytest.approx(then, abs=1e-9) and then[-1] > 0
