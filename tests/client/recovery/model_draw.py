"""Draws a run's events from its seed, and cuts a run that fails down to what matters."""

import itertools
import random

from model_run import FLAGS, KINDS, vehicles_of

STEPS = 60
LONG_ALONE = 35  # ticks, after which a library takes itself to be alone
WEIGHTS = dict(tick=36, configure=16, new_tick_config=2, read=5, delete_vehicle=3, delete_fleet=1.5,
               export=3, import_=2.5, restart=9, replace=4, move=5)


def draw(seed):
    """A list of events, each the name of a method of Run and its arguments."""
    rng = random.Random(seed)
    versions = itertools.count(1)
    writers = [f"{rng.choice(list(KINDS))}-{n}" for n in range(rng.choice([1, 1, 2, 2, 3, 4]))]
    senders = [name for name in writers
               if rng.random() < (0.5 if name.startswith("plain") else 0.2)]
    operators = rng.choice([writers, writers + ["plain-op"], [f"{kind}-op" for kind in KINDS]])
    vehicle_ids = [each for name in writers for each in vehicles_of(name)]
    # Each run leaves some kinds of event out, so that the others come thick and fast.
    weights = [weight * (event == "tick" or rng.random() < 0.8)
               for event, weight in WEIGHTS.items()]
    with_files = rng.choice([0, 0.5, 0.9])
    sent = next(versions)

    def file():
        return next(versions) if rng.random() < with_files else None

    def call(*event):
        return [("lose_answer",)] * (rng.random() < 0.06) + [event]

    here, replicas = "A", ["A"]
    events = [("replace", here, rng.choice(list(FLAGS)), file())]
    for event in rng.choices(list(WEIGHTS), weights, k=STEPS):
        operator = rng.choice(operators)
        if event == "tick":
            name, shape = rng.choice(writers), rng.choice(["rows", "columns"])
            for _ in range(LONG_ALONE if rng.random() < 0.03 else rng.choice([1, 1, 2, 3])):
                events += call(event, name, shape, sent if name in senders else None)
        elif event == "configure":
            events += call(event, operator, rng.sample(vehicle_ids, rng.choice([0, 0, 1, 2])),
                           next(versions) if rng.random() < 0.8 else None)
        elif event == "new_tick_config":
            sent = next(versions)
        elif event in ("read", "delete_vehicle"):
            events += call(event, operator, rng.choice(vehicle_ids))
        elif event == "restart":
            events.append((event, rng.choice(["SIGKILL", "SIGTERM"]),
                           file() if rng.random() < 0.3 else "same"))
        elif event in ("replace", "move"):
            here = rng.choice([name for name in "ABC" if (name == here) == (event == "replace")])
            events.append(("move", here) if event == "move" and here in replicas
                          else ("replace", here, rng.choice(list(FLAGS)), file()))
            replicas.append(here)
        else:
            events += call(event, operator)
    return events


def shrink(events, fails):
    """Drops stretches of events, ever shorter ones, for as long as the rest still fails."""
    size = len(events) // 2
    while size:
        before = len(events)
        for start in range(len(events) - size, 0, -size):
            shorter = events[:start] + events[start + size:]
            if fails(shorter):
                events = shorter
        if size > 1 or len(events) == before:
            size //= 2
    return events
