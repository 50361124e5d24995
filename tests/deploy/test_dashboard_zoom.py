"""Brief events stay on the charts at any zoom. A real Prometheus is given an hour of the past."""

import pytest
from deploy.grafana import PANELS, View, metrics_in, target
from deploy.prometheus import Prometheus, backfill

START_S = 1_700_006_400  # on the hour
END_S = START_S + 3600
SCRAPES = range(START_S + 2, END_S, 5)
EVENT_S = START_S + 1237  # one scrape, which is the last of no minute
STEPS_S = [5, 60, 1200]

SERVER = 'job="safegap",instance="x"'
FLEET = f'{SERVER},fleet="a"'
VEHICLE = f'{FLEET},vehicle="v"'

# The labels of each gauge, its usual value, and its value at the event.
GAUGES = {
    "safegap_margin_meters": (VEHICLE, 5, -2),
    "safegap_guaranteed": (VEHICLE, 1, 0),
    "safegap_observer_error_meters_per_second": (VEHICLE, 0.125, -0.75),
    "safegap_observer_residual_meters_per_second": (VEHICLE, -0.125, 0.25),
    "safegap_observer_error_bound_meters_per_second": (VEHICLE, 0.25, 0.5),
    "fleet:safegap_observer_error_to_bound:max": (FLEET, 0.5, 1.5),
    "safegap_fleet_lowest_margin_meters": (FLEET, 4, -3),
    "safegap_vehicles": (FLEET, 1, 2001),
    "safegap_vehicle_series_omitted": (FLEET, 0, 1001),
    "safegap_fleets": (SERVER, 1, 600),
    "safegap_fleet_series_omitted": (SERVER, 0, 100),
    "safegap_open_streams": (SERVER, 1, 40),
    "safegap_state_bytes": (SERVER, 100, 950),
    "safegap_state_limit_bytes": (SERVER, 1000, 1000),
    "safegap_last_reload_successful": (SERVER, 1, 0),
    "safegap_recording": (SERVER, 1, 0),
    "safegap_recording_bytes": (SERVER, 300, 4000),
    "safegap_recording_limit_bytes": (SERVER, 4000, 4000),
    "safegap_build_info": (SERVER, 1, 1),
    "process_resident_memory_bytes": (SERVER, 2000, 9000),
    "up": (SERVER, 1, 0),
}

# Each line that is drawn from a gauge, and the extreme that it must reach.
EXTREMES = {
    ("fleet", "Margin h", "{{fleet}} lowest"): (min, -3),
    ("fleet", "Margin of the five worst vehicles", "{{fleet}} {{vehicle}}"): (min, -2),
    ("fleet", "Size of each fleet", "{{fleet}} vehicles"): (max, 2001),
    ("fleet", "Size of each fleet", "{{fleet}} without own series"): (max, 1001),
    ("fleet", "Observer error against its bound", "{{fleet}} |e| / E"): (max, 1.5),
    ("fleet", "Observer error and residual", "{{fleet}} widest bound"): (max, 0.5),
    ("fleet", "Estimated grade", "{{fleet}} highest"): (max, 0.06),
    ("fleet", "Estimated grade", "{{fleet}} lowest"): (min, -0.08),
    ("fleet", "Fleets and streams", "{{instance}} fleets"): (max, 600),
    ("fleet", "Fleets and streams", "{{instance}} fleets without series"): (max, 100),
    ("fleet", "Fleets and streams", "{{instance}} open streams"): (max, 40),
    ("fleet", "Up", "{{instance}} up"): (min, 0),
    ("fleet", "Tokens and certificates are current", "{{instance}} reloaded"): (min, 0),
    ("fleet", "Memory", "{{instance}} occupied"): (max, 9000),
    ("fleet", "Memory", "{{instance}} held by fleets"): (max, 950),
    ("fleet", "State against its limit", "{{instance}} used"): (max, 0.95),
    ("fleet", "Age of the checkpoints", "{{instance}} age"): (max, pytest.approx(200, abs=5)),
    ("fleet", "Recording", "{{instance}} records"): (min, 0),
    ("fleet", "Size of the recording", "{{instance}} recorded"): (max, 4000),
    ("fleet", "Size of the recording", "{{instance}} limit"): (max, 4000),
    ("vehicle", "Margin h", "{{fleet}} h"): (min, -2),
    ("vehicle", "Guarantee", "{{fleet}} guaranteed"): (min, 0),
    ("vehicle", "Observer error against its bound", "{{fleet}} e"): (min, -0.75),
    ("vehicle", "Observer error against its bound", "{{fleet}} residual"): (max, 0.25),
    ("vehicle", "Observer error against its bound", "{{fleet}} +bound"): (max, 0.5),
    ("vehicle", "Observer error against its bound", "{{fleet}} -bound"): (min, -0.5),
    ("vehicle", "Estimated grade", "{{fleet}} highest"): (max, 0.06),
    ("vehicle", "Estimated grade", "{{fleet}} lowest"): (min, -0.08),
}

# The labels of each counter that counts once at the event, and the line that must show it.
COUNTERS = {
    "safegap_unguaranteed_total": (f'{FLEET},reason="grade"', "Lost guarantees by reason", None),
    "safegap_interventions_total": (FLEET, "Interventions", "{{fleet}} intervened"),
    "safegap_saturations_total": (FLEET, "Interventions", "{{fleet}} at a limit"),
    "safegap_default_config_samples_total": (FLEET, "Default config", None),
    "safegap_rejections_total": (FLEET, "Refusals by reason", "{{fleet}} states: {{reason}}"),
    "safegap_lead_speed_rejections_total":
        (FLEET, "Refusals by reason", "{{fleet}} lead speeds: {{reason}}"),
    "safegap_cold_starts_total": (FLEET, "Cold starts and expiries", "{{fleet}} cold starts"),
    "safegap_expired_vehicles_total": (FLEET, "Cold starts and expiries", "{{fleet}} expired"),
    "safegap_stalled_calls_total": (SERVER, "Failed and stalled calls", "{{instance}} stalled"),
    "safegap_reload_failures_total": (SERVER, "Failed reloads", None),
    "safegap_checkpoint_failures_total": (SERVER, "Failed writes", "{{instance}} checkpoints"),
    "safegap_journal_failures_total": (SERVER, "Failed writes", "{{instance}} journal"),
}


def scraped(value_at, times=SCRAPES):
    return [(time_s, value_at(time_s)) for time_s in times]


def brief_events():
    history = {f"{name}{{{labels}}}": scraped(lambda t: brief if t == EVENT_S else usual)
               for name, (labels, usual, brief) in GAUGES.items()}
    history |= {f"{name}{{{labels}}}": scraped(lambda t: int(t >= EVENT_S))
                for name, (labels, _, _) in COUNTERS.items()}
    return history | {
        f"safegap_samples_total{{{FLEET}}}": scraped(lambda t: 10 * (t - START_S)),
        f"safegap_guaranteed_samples_total{{{FLEET}}}":
            scraped(lambda t: 10 * (t - START_S) - (t >= EVENT_S)),
        f"safegap_estimated_grade_ratio{{{VEHICLE}}}":
            scraped(lambda t: {EVENT_S: 0.06, EVENT_S + 5: -0.08}.get(t, 0)),
        f"safegap_checkpoint_last_success_timestamp_seconds{{{SERVER}}}":
            scraped(lambda t: EVENT_S - 200 if EVENT_S - 200 < t < EVENT_S else t),
        f'safegap_fleet_advice{{{FLEET},field="integrator"}}': [(EVENT_S, 1)],
        f'safegap_fleet_advice{{{FLEET},field="lead_speeds"}}': scraped(lambda t: 1),
        # A code has no series before its first use.
        f'safegap_requests_total{{{SERVER},method="Filter",code="INTERNAL"}}':
            scraped(lambda t: 1, range(EVENT_S, END_S, 5)),
    }


def other_fleets():
    lone = f'{SERVER},fleet="lone"'
    old, new = (f'job="safegap",instance="{name}",fleet="moved"' for name in "xy")
    moved_s = EVENT_S + 5
    after_move = range(moved_s + 5, END_S, 5)
    gap = f'{SERVER},fleet="gap"'
    around_gap = [t for t in SCRAPES if not EVENT_S < t < EVENT_S + 120]
    return {
        f'safegap_margin_meters{{{lone},vehicle="v"}}': [(EVENT_S, -7)],
        f"safegap_samples_total{{{lone}}}": [(EVENT_S, 40)],
        f"safegap_interventions_total{{{lone}}}": [(EVENT_S, 10)],
        f"safegap_cold_starts_total{{{lone}}}": [(EVENT_S, 5)],
        # It dips just before it moves, and leaves a copy whose h is lower than any later one.
        f'safegap_margin_meters{{{old},vehicle="v"}}': scraped(lambda t: -1 if t == EVENT_S else 3),
        f"safegap_samples_total{{{old}}}": scraped(lambda t: min(t, moved_s) - START_S),
        f'safegap_margin_meters{{{new},vehicle="v"}}': scraped(lambda t: 8, after_move),
        f"safegap_samples_total{{{new}}}": scraped(lambda t: 10 * (t - moved_s), after_move),
        f"safegap_cold_starts_total{{{gap}}}": scraped(lambda t: 50, around_gap),
    }


@pytest.fixture(scope="module")
def view(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prometheus")
    backfill(folder, brief_events() | other_fleets())
    with Prometheus(folder, []) as prometheus:
        yield View(prometheus, ["a"], "v", range_s=3600, end_s=END_S)


def test_every_line_that_is_drawn_from_a_gauge_has_a_case():
    assert set(EXTREMES) == {
        (*key, one["legendFormat"]) for key, panel in PANELS.items() for one in panel["targets"]
        if not one["instant"]
        and any(not name.endswith(("_total", "_bucket")) for name in metrics_in(one["expr"]))}


@pytest.mark.parametrize("step_s", STEPS_S)
@pytest.mark.parametrize("line", EXTREMES, ids=": ".join)
def test_a_gauge_shows_the_extreme_of_one_scrape(view, line, step_s):
    extreme, expected = EXTREMES[line]
    assert extreme(view.but(step_s=step_s).values(*line)) == expected


@pytest.mark.parametrize("step_s", STEPS_S)
def test_a_dip_is_drawn_in_one_step_only(view, step_s):
    values = view.but(step_s=step_s).values("vehicle", "Margin h")
    assert sorted(values) == [-2] + [5] * (3600 // step_s - 1)


def test_a_line_has_no_holes_at_a_step_below_the_scrape_interval(view):
    assert view.but(step_s=1, range_s=60).values("vehicle", "Margin h") == [5] * 61


@pytest.mark.parametrize("step_s", STEPS_S)
@pytest.mark.parametrize("counter", COUNTERS)
def test_a_counter_shows_one_event(view, counter, step_s):
    _, title, legend = COUNTERS[counter]
    assert max(view.but(step_s=step_s).values("fleet", title, legend)) > 0


@pytest.mark.parametrize("step_s", STEPS_S)
def test_the_first_failure_of_its_kind_shows(view, step_s):
    assert view.but(step_s=step_s).values("fleet", "Failed and stalled calls",
                                          "{{method}} {{code}}")


@pytest.mark.parametrize("step_s", STEPS_S)
def test_a_fleet_that_was_scraped_once_shows(view, step_s):
    view = view.but(fleet=["lone"], step_s=step_s)
    assert set(view.values("vehicle", "Margin h")) == {-7}
    assert set(view.values("fleet", "Margin of the five worst vehicles")) == {-7}
    assert max(view.values("fleet", "Interventions", "{{fleet}} intervened")) == pytest.approx(0.25)
    assert max(view.values("fleet", "Cold starts and expiries", "{{fleet}} cold starts")) == (
        pytest.approx(5 / max(step_s + 5, 20)))


@pytest.mark.parametrize("step_s", STEPS_S)
def test_a_fleet_that_moves_keeps_its_dip_and_sheds_its_old_copy(view, step_s):
    values = view.but(fleet=["moved"], step_s=step_s).values("vehicle", "Margin h")
    assert min(values) == -1 and values[-1] == 8


def test_a_gap_in_scraping_does_not_bring_old_events_back(view):
    view = view.but(fleet=["gap"], step_s=5, range_s=3000)
    assert set(view.values("fleet", "Cold starts and expiries", "{{fleet}} cold starts")) == {0}


def test_the_figures_cover_the_whole_range(view):
    assert view.values("fleet", "Lowest margin") == [-3]
    assert view.values("fleet", "Worst vehicles") == [-2]
    assert view.values("vehicle", "Lowest margin at a scrape") == [-2]


def test_one_lost_guarantee_among_many_is_not_rounded_away(view):
    assert view.values("fleet", "Guaranteed") == [0.9999]


def test_advice_that_has_gone_is_listed_after_advice_that_stands(view):
    assert [(labels["field"], values) for labels, values in view.draw(target("fleet", "Advice"))
            ] == [("lead_speeds", [1]), ("integrator", [0])]
