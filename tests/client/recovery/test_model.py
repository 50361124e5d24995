"""No answer is under a config older than the last that its server or its client has seen.

Each seed draws writers, operators, kills, restarts and replaced servers. TEST_MODEL_SEEDS=300 runs
that many seeds, and TEST_MODEL_SEEDS=300:600 runs those from 300 to 599.
"""

import collections
import os
import tempfile
from pathlib import Path

import pytest
from model_draw import draw, shrink
from model_run import FLAGS, KINDS, Run, Stubs, Violation

USUAL_SEEDS = 24
SEEDS = range(*map(int, os.environ.get("TEST_MODEL_SEEDS", str(USUAL_SEEDS)).split(":")))

TO_REACH = [
    *(f"{shape}, {kind}{sent}" for shape in ("rows", "columns") for kind in KINDS
      for sent in ("", ", with config")),
    *(f"{what}, {kind}" for what in ("operator", "answer lost") for kind in KINDS),
    *(f"{how}, {storage}" for how in ("SIGKILL", "SIGTERM") for storage in FLAGS),
    "set fleet", "set own", "remove fleet", "remove own", "read", "delete_vehicle", "delete_fleet",
    "export", "import_", "restart with another file", "restart with no file",
    "replaced, with a file", "replaced, with no file", "move to an older copy",
    "past: cold", "past: whole", "past: afresh", "past: unmarked, for a plain client that moved",
]

# The files' limits are too low to climb with, which does no harm on a flat road.
pytestmark = pytest.mark.filterwarnings("ignore:max_accel_mps2 times")


def play(events, kinds=KINDS):
    """Returns the counts of what happened, and the Violation that ended the run, if any."""
    with tempfile.TemporaryDirectory() as folder:
        run = Run(Path(folder), kinds)
        try:
            run.play(events)
        except Violation as violation:
            return run.counts, violation
        return run.counts, None


def test_drawn_runs_keep_to_the_model():
    counts, failed = collections.Counter(), {}
    for seed in SEEDS:
        reached, violation = play(draw(seed))
        counts += reached
        if violation:
            failed[seed] = f"seed {seed}, event {reached['events']}: {violation}"
    print(f"{len(SEEDS)} seeds:", dict(sorted(counts.items())))
    if failed:
        shortest = shrink(draw(min(failed)), lambda events: play(events)[1])
        pytest.fail("\n".join([*failed.values(), "The first, cut down:", *map(str, shortest),
                               str(play(shortest)[1])]), pytrace=False)
    if len(SEEDS) >= USUAL_SEEDS:
        assert [kind for kind in TO_REACH if not counts[kind]] == []
        assert counts["answers replayed"] >= counts["answers"]
        assert counts["guaranteed"] > 0.9 * counts["answers"]
        assert counts["guaranteed, first after a fault"] > 8 * len(SEEDS)


def new_server(file=None):
    return "replace", "A", "memory", file


# Rare runs, cut down. X and Y are library clients.
X, Y = "python-x", "cpp-y"
RARE = {
    "an idle client does not bring back an earlier server's file": [
        new_server(file=1), ("tick", X, "rows"), ("tick", Y, "rows"),
        new_server(file=2), ("tick", Y, "rows"),
        new_server(), ("tick", X, "rows"), ("tick", Y, "rows")],
    "a file that was met after a deletion is inherited": [
        new_server(), ("tick", X, "rows"), ("delete_fleet", Y),
        new_server(file=1), ("export", X), ("export", Y),
        new_server(), ("tick", Y, "rows")],
    "a file that was met after an import is inherited": [
        new_server(file=1), ("tick", "plain-z", "rows"), ("export", "plain-z"),
        ("configure", X, [], 2), ("import_", "plain-z"), ("tick", Y, "rows"),
        new_server(file=3), ("configure", X, [], 4), ("tick", Y, "rows"),
        new_server(), ("tick", Y, "rows")],
    "a second deletion does not make a client forget the first": [
        new_server(), ("configure", Y, [], None), ("configure", X, [f"{X}/a"], 1),
        ("delete_fleet", Y), ("delete_fleet", Y),
        new_server(), ("configure", Y, [], None), ("tick", X, "rows")],
    "a vehicle from another client's older spare is proved afresh": [
        new_server(), ("tick", "plain-z", "rows"), ("tick", Y, "rows"), ("configure", X, [], 1),
        ("tick", Y, "rows"),
        new_server(), ("configure", Y, [], 2), ("tick", X, "rows"), ("tick", Y, "rows")],
    "the removal of the only layer is restored": [
        new_server(), ("configure", X, [], 1), ("tick", X, "rows"),
        ("configure", "plain-z", [], None), ("read", Y, f"{X}/a"),
        new_server(), ("configure", Y, [f"{Y}/a"], 2), ("tick", X, "rows"), ("tick", Y, "rows")],
    "a tick's config is restored even if no layer is left": [
        new_server(), ("tick", "plain-z", "rows", 1), ("configure", "plain-z", [], None),
        ("read", Y, "plain-z/a"),
        new_server(), ("configure", Y, [], 2), ("tick", "plain-z", "rows", 1)],
}


@pytest.mark.parametrize("name", RARE)
def test_a_rare_run_keeps_to_the_model(name):
    assert play(RARE[name])[1] is None


class Stubborn(Stubs):
    """A faulty library, which recovers by saying its own last Configure again."""

    _said = None

    def _call(self, method, request):
        if method == "Configure":
            self._said = request
        elif self._said:
            super()._call("Configure", self._said)
        return super()._call(method, request)


def test_a_client_that_goes_back_to_an_older_config_is_caught():
    events = [new_server(), ("configure", X, [], 1), ("configure", "plain-z", [], 2),
              ("tick", X, "rows")]
    assert play(events)[1] is None
    assert "guaranteed answer of python-x/a is under Versions(file=None, fleet=1," in str(
        play(events, KINDS | {"python": Stubborn})[1])


def test_a_client_that_goes_on_from_an_older_past_is_caught():
    events = [new_server(), ("tick", X, "rows"), ("replace", "B", "memory", None),
              ("tick", X, "rows"), ("move", "A"), ("tick", X, "rows")]
    assert play(events)[1] is None
    assert "goes on from [0.005]" in str(play(events, KINDS | {"python": Stubs})[1])
