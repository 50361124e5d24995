"""Cars on a ring, alone and then filtered. It saves a plot if it is given a file's name."""

import sys

import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import NDArray

import safegap

CARS, CAR_M, RING_M, STEP_S, STEPS = 22, 5.0, 230.0, 0.1, 6000
IDS = np.arange(CARS)
LEADS = np.roll(IDS, -1)
Array = NDArray[np.float64]


def idm(gap_m: Array, speed_mps: Array) -> Array:
    """The Intelligent Driver Model: 30 m/s, 1 s and 2 m, with 1 m/s² up and 1.5 m/s² down."""
    closing_m = speed_mps * (speed_mps - speed_mps[LEADS]) / (2 * np.sqrt(1.0 * 1.5))
    wished_m = 2 + np.maximum(1.0 * speed_mps + closing_m, 0)
    return np.asarray(1.0 * (1 - (speed_mps / 30)**4 - (wished_m / gap_m)**2))


def drive(client: safegap.Client | None) -> tuple[Array, Array, float]:
    """The gaps and the speeds, with a row a step, and the share of answers guaranteed."""
    gap_m = np.full((STEPS + 1, CARS), RING_M / CARS - CAR_M)
    speed_mps = np.zeros_like(gap_m)
    gap_m[0, :2] += 1, -1  # One car starts a metre ahead of its place.
    guaranteed = 0
    for step, (gap, speed) in enumerate(zip(gap_m[:-1], speed_mps)):
        accel = idm(gap, speed)
        if client is not None:
            commands = client.filter_columns(
                IDS, lead_ids=LEADS, time_s=step * STEP_S, speed_mps=speed, gap_m=gap,
                lead_speed_mps=speed[LEADS], nominal_accel_mps2=accel)
            accel, guaranteed = commands.accel_mps2, guaranteed + commands.guaranteed.sum()
        gap_m[step + 1] = gap + (speed[LEADS] - speed) * STEP_S
        speed_mps[step + 1] = np.maximum(speed + accel * STEP_S, 0)
    return gap_m, speed_mps, guaranteed / (STEPS * CARS)


with safegap.LocalServer() as server, server.client() as client:
    config = client.configure(preset="car", net_acceleration=True, integrator="forward_euler",
                              control_period_s=STEP_S)
    runs = {"unfiltered": drive(None), "filtered": drive(client)}

figure, panels = plt.subplots(2, sharex=True, figsize=(7, 4), layout="constrained")
for panel, (name, (gaps_m, speeds_mps, share)) in zip(panels, runs.items()):
    margin_m = (gaps_m - config.standstill_gap_m - config.time_headway_s * speeds_mps).min()
    said = f"{name}: mean speed {speeds_mps.mean():.2f} m/s, lowest h {margin_m:.2f} m"
    print(f"{said}, guaranteed {100 * share:.2f} %")
    image = panel.imshow(speeds_mps.T, aspect="auto", origin="lower", vmin=0, vmax=10,
                         extent=(0, STEPS * STEP_S, 0, CARS), interpolation="nearest")
    panel.set(title=said, ylabel="car", xlabel="time (s)" if name == "filtered" else "")
print(f"ratio {runs['filtered'][1].mean() / runs['unfiltered'][1].mean():.3f}")
figure.colorbar(image, ax=panels, label="speed (m/s)")
if len(sys.argv) > 1:
    figure.savefig(sys.argv[1])
