"""What the paper's law costs in NumPy, for comparison with the kernel."""

import timeit

import numpy as np

VEHICLES = 10_000
T, C, ALPHA, GAIN, RATE, SIGMA = 2.0, 0.000428, 0.25, 0.55, 1.0758, 1.956
rng = np.random.default_rng(1)
gap, speed, lead, before = rng.uniform(10, 30, (4, VEHICLES))
nominal, last, estimate, bound = rng.uniform(0, 1, (4, VEHICLES))
step = np.full(VEHICLES, 0.1)


def law(b):
    margin = gap - 5 - T * speed
    largest = (lead - speed + T * C * speed * speed + b + ALPHA * margin - SIGMA) / T
    return np.clip(np.minimum(nominal, largest), -5, 1.5)


def bare():
    return law(estimate)


def with_observer():
    """With the sampled observer and its bound, but no checks, alarms or commands in flight."""
    rho = np.exp(-GAIN * step)
    mean_square = (before * (before + speed) + speed * speed) / 3
    mean = T * (last - C * mean_square - (speed - before) / step)
    moving = (speed > 0) & (before > 0)
    b = np.where(moving, estimate + (1 - rho) * (mean - estimate), estimate)
    e = np.where(moving, rho * bound + RATE * step * (1 + rho) / 2, bound + RATE * step)
    return law(b), e


for work in (bare, with_observer):
    seconds = np.median(timeit.repeat(work, number=200, repeat=15)) / 200
    print(f"numpy/{work.__name__}: {1e9 * seconds / VEHICLES:.1f} ns a vehicle")
