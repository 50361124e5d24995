"""Records drawn plants under a wrong config, calibrates each, and drives it with the result."""

import argparse
import dataclasses
import json
import math
import random
import statistics
import subprocess
import tempfile
import types

from support.server import BIN_DIR, Server
from true_plant import Truth, Vehicle, validate, waves, waves_and_a_stop

INTEGRATORS = {"continuous": "INTEGRATOR_CONTINUOUS", "forward": "INTEGRATOR_FORWARD_EULER",
               "semi": "INTEGRATOR_SEMI_IMPLICIT_EULER"}


def draw_truth(draws):
    def sometimes(chance, low, high, otherwise=0):
        return draws.uniform(low, high) if draws.random() < chance else otherwise

    integrator = draws.choice(["continuous", "continuous", "forward", "semi"])
    smooth, net = integrator == "continuous", draws.random() < 0.25
    noise = sometimes(0.5, 0.1, 1)
    delay_s = sometimes(0.9, 0, 1)
    return Truth(
        period_s=draws.choice([0.05, 0.1, 0.1, 0.1, 0.2]), integrator=integrator, net=net,
        period_jitter=sometimes(0.2 * smooth, 0.05, 0.3),
        states_lost=sometimes(0.1 * smooth, 0.01, 0.05),
        parts=1 if smooth else draws.choice([1, 1, 1, 2, 10]),
        delay_s=delay_s, delay_jitter_s=min(sometimes(0.2, 0.02, 0.15), delay_s),
        lag_s=sometimes(0.7, 0.05, 0.5), jerk_mps3=sometimes(0.2, 2.5, 8, math.inf),
        brake_mps2=sometimes(0.15, 3, 4.8, math.inf),
        engine_mps2=sometimes(0.1, 0.9, 1.4, math.inf),
        power_w_per_kg=sometimes(0.15, 16, 28, math.inf),
        brake_share=sometimes(0.2, 0.7, 1, 1), engine_share=sometimes(0.2, 0.7, 1, 1),
        drag_per_m=draws.uniform(0.0001, 0.001), rolling=draws.uniform(0.004, 0.012),
        grade=sometimes(0.5, -0.025, 0.015), hills=sometimes(0.6, 0.005, 0.03),
        gust_mps2=sometimes(0.3, 0.05, 0.3), speed_noise_mps=0.05 * noise, gap_noise_m=0.3 * noise,
        lead_speed_noise_mps=0.1 * noise)


def true_config(truth):
    """What a user who knew the plant would declare, by docs/connecting.md."""
    substeps = truth.parts > 1
    allowance_m = substeps * 35 * truth.period_s / truth.parts / 2
    longest = (1 + truth.period_jitter) * (3 if truth.states_lost else 1)
    config = dict(
        control_period_s=truth.period_s * longest, net_acceleration=truth.net,
        integrator=INTEGRATORS["continuous" if substeps else truth.integrator],
        delay_s=truth.delay_s, actuator_lag_s=truth.lag_s,
        delay_tolerance_s=truth.delay_jitter_s + substeps * truth.period_s / truth.parts,
        max_jerk_mps3=truth.jerk_mps3, max_power_w_per_kg=truth.power_w_per_kg,
        max_brake_mps2=min(truth.brake_mps2, 5), max_accel_mps2=min(truth.engine_mps2, 1.5),
        min_brake_share=truth.brake_share, min_engine_share=truth.engine_share,
        drag_per_m=truth.drag_per_m, rolling_resistance=truth.rolling,
        accel_tolerance_mps2=truth.gust_mps2, speed_noise_mps=truth.speed_noise_mps,
        gap_noise_m=truth.gap_noise_m + allowance_m, standstill_gap_m=5 + allowance_m,
        lead_speed_noise_mps=truth.lead_speed_noise_mps)
    return {field: value for field, value in config.items() if value != math.inf}


def try_plant(server, seed, lead_accel):
    """`found` and `run` are None if the calibration is refused."""
    draws = random.Random(seed)
    truth = draw_truth(draws)
    with tempfile.TemporaryDirectory() as folder:
        with Server("--record", folder) as recorder:
            Vehicle(recorder, truth, dict(control_period_s=truth.period_s), seed=seed).drive(
                120, lead_accel)
        done = subprocess.run([BIN_DIR / "safegap", "calibrate", folder, "--format", "json"],
                              capture_output=True, text=True)
    assert done.returncode in (0, 2), done.stderr
    found = json.loads(done.stdout) if done.returncode == 0 else None
    speed_mps = draws.uniform(12, 28)

    def run(config):
        return validate(server, truth, config, speed_mps, seed=seed + 1)

    return types.SimpleNamespace(seed=seed, truth=truth, found=found, said=done.stderr, retry=run,
                                 run=found and run(found["config"]))


def report(what, runs):
    margins = sorted(run.mean_margin_m for run in runs)
    shares = [run.guaranteed_share for run in runs]
    print(f"{what}: {sum(run.false_promise for run in runs)} false promises in {len(runs)} plants; "
          f"{statistics.mean(shares):.1%} of answers guaranteed, 99 % or more in "
          f"{sum(share >= 0.99 for share in shares)} plants; mean h "
          f"{statistics.mean(margins):.1f} m, median {statistics.median(margins):.1f} m, "
          f"highest {margins[-1]:.1f} m")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0, help="of the first plant")
    parser.add_argument("--gentle", action="store_true", help="record no hard braking")
    parser.add_argument("--verbose", action="store_true", help="print each plant and its config")
    flags = parser.parse_args()
    runs = {"calibrated": [], "true config": []}
    with Server() as server:
        for seed in range(flags.seed, flags.seed + flags.plants):
            trial = try_plant(server, seed, waves if flags.gentle else waves_and_a_stop)
            if flags.verbose or not trial.found or trial.run.false_promise:
                fields = dataclasses.asdict(trial.truth).items() - vars(Truth()).items()
                print(seed, dict(sorted(fields)), trial.run, trial.said, sep="\n  ")
            if not trial.found:
                continue
            if flags.verbose or trial.run.false_promise:
                print(" ", dict(trial.found["config"].items() - trial.found["declared"].items()),
                      "unknown:", *(remark["field"] for remark in trial.found["unknown"]))
            runs["calibrated"].append(trial.run)
            runs["true config"].append(trial.retry(true_config(trial.truth)))
    print(f"refused: {flags.plants - len(runs['calibrated'])} of {flags.plants} plants")
    for what, of_it in runs.items():
        if of_it:
            report(what, of_it)
    return any(run.false_promise for run in runs["calibrated"])


if __name__ == "__main__":
    raise SystemExit(main())
