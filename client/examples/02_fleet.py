"""Ten thousand trucks as NumPy arrays, each on a grade that the filter is not told."""

import numpy as np

import safegap

STEP_S, TRUCKS = 0.1, 10_000
random = np.random.default_rng(1)
ids = tuple(f"truck{n}" for n in range(TRUCKS))
slope = np.arctan(random.uniform(-0.05, 0.05, TRUCKS))
lead_brake_mps2 = random.uniform(1, 5, TRUCKS)
gap_m = np.full(TRUCKS, 70.0)
speed_mps = np.full(TRUCKS, 20.0)
lead_speed_mps = np.full(TRUCKS, 20.0)
lowest_margin_m = np.inf

with safegap.LocalServer() as server, server.client("depot") as client:
    config = client.configure(control_period_s=STEP_S, max_grade=0.06)
    road_mps2 = 9.81 * (np.sin(slope) + config.rolling_resistance * np.cos(slope))
    for step in range(200):
        commands = client.filter_columns(ids, time_s=step * STEP_S, speed_mps=speed_mps,
                                         gap_m=gap_m, lead_speed_mps=lead_speed_mps,
                                         nominal_accel_mps2=1.0)
        assert commands.guaranteed.all()

        net_mps2 = commands.accel_mps2 - road_mps2 - config.drag_per_m * speed_mps**2
        next_mps = np.maximum(speed_mps + net_mps2 * STEP_S, 0)
        next_lead_mps = np.maximum(lead_speed_mps - (step >= 80) * lead_brake_mps2 * STEP_S, 0)
        gap_m += (lead_speed_mps + next_lead_mps - speed_mps - next_mps) / 2 * STEP_S
        speed_mps, lead_speed_mps = next_mps, next_lead_mps
        margin_m = gap_m - config.standstill_gap_m - config.time_headway_s * speed_mps
        lowest_margin_m = min(lowest_margin_m, margin_m.min())

print(f"lowest margin of {TRUCKS} trucks: {lowest_margin_m:.2f} m")
assert lowest_margin_m >= 0
