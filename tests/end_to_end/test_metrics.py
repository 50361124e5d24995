"""What /metrics shows."""

import subprocess

from calls import answer, columns, configure, state, tick
from pytest import approx
from support.server import Server, pb, wait_until

HOSTILE = ['quote" back\\slash', "line\nbreak\r", "<script>{x=\"1\"} 7", "nul\0", "грузовик 🚚"]


def test_promtool_accepts_the_metrics_and_ids_stay_text(server):
    for name in HOSTILE:
        for time_s in (0, 0.1):
            server.stub.Filter(tick(state(name, time_s, true_grade=0.02), state("bad", None),
                                    fleet_id=name))
    metrics = server.scrape()
    check = subprocess.run(["promtool", "check", "metrics"], input=metrics.text.encode(),
                           capture_output=True)
    assert (check.returncode, check.stderr) == (0, b"")
    assert sorted((labels["fleet"], labels["vehicle"]) for labels, _ in
                  metrics.series("safegap_margin_meters")) == sorted(zip(HOSTILE, HOSTILE))


def test_a_vehicles_gauges_are_its_latest_diagnostics(server):
    answer(server, state())
    assert server.scrape().value("safegap_observer_error_meters_per_second") is None
    told = answer(server, state(time_s=0.1, true_grade=0.01)).diagnostics
    metrics = server.scrape()
    for name, value in {"margin_meters": told.margin_m, "guaranteed": 1,
                        "observer_error_meters_per_second": told.observer_error_mps,
                        "observer_residual_meters_per_second": told.observer_residual_mps,
                        "observer_error_bound_meters_per_second": told.observer_error_bound_mps,
                        "estimated_grade_ratio": told.estimated_grade}.items():
        assert metrics.value("safegap_" + name, fleet="", vehicle="a") == approx(value, 1e-14)


def test_counters_and_histograms_agree_with_the_answers(server):
    margins = [-9, -8, -1, -0.25, 0, 0.5, 0.75, 2, 2.5, 256, 300]
    *commands, _ = server.stub.Filter(tick(
        *(state(str(h), gap_m=45 + h) for h in margins),
        state("free", gap_m=None, nominal_accel_mps2=9), state("bad", speed_mps=None))).commands
    metrics = server.scrape()
    buckets = metrics.series("safegap_fleet_margin_meters_bucket")
    assert len(buckets) == 16
    for labels, count in buckets:
        assert count == sum(h <= float(labels["le"]) for h in margins), labels
    assert metrics.value("safegap_fleet_margin_meters_sum") == sum(margins)
    for name, count in {"samples": 12, "violations": 4, "cold_starts": 12,
                        "guaranteed_samples": sum(c.guaranteed for c in commands),
                        "interventions": sum(c.diagnostics.intervened for c in commands),
                        "saturations": sum(c.diagnostics.saturated for c in commands)}.items():
        assert metrics.value(f"safegap_{name}_total") == count > 0, name
    for labels, count in metrics.series("safegap_unguaranteed_total"):
        reason = getattr(pb, "REASON_" + labels["reason"].upper())
        assert count == sum(reason in c.diagnostics.reasons for c in commands)
    assert metrics.value("safegap_unguaranteed_total", reason="no_lead") == 1
    assert metrics.value("safegap_rejections_total", reason="missing") == 1
    assert metrics.value("safegap_requests_total", method="Filter", code="OK") == 1
    assert metrics.value("safegap_request_duration_seconds_count", method="Filter") == 1


def test_a_dip_between_scrapes_shows_to_every_scraper():
    with Server("--metrics-window-s", 3600) as server:
        for step, gap in enumerate([100, 42, 100]):
            answer(server, state(time_s=step / 10, gap_m=gap))
        for _ in range(3):
            metrics = server.scrape()
            assert metrics.value("safegap_fleet_lowest_margin_meters") == -3
            assert metrics.value("safegap_margin_meters") == 55


def test_the_cap_holds_and_a_vehicle_in_trouble_far_beyond_it_has_its_series(server):
    gaps = [100] * 20_000
    gaps[19_876] = 30
    server.stub.FilterColumns(columns(len(gaps), fleet_id="large", gap_m=gaps))
    server.stub.FilterColumns(columns(3, fleet_id="small"))
    metrics = server.scrape()
    assert len(metrics.series("safegap_margin_meters")) == 1000
    assert metrics.value("safegap_margin_meters", vehicle="truck-19876") == -15
    assert metrics.value("safegap_vehicle_series_omitted", fleet="large") == 20_000 - 997
    assert metrics.value("safegap_vehicle_series_omitted", fleet="small") == 0


def fleets_shown(metrics):
    return {labels["fleet"] for _, labels, _ in metrics.samples if "fleet" in labels}


def test_ten_thousand_fleets_make_a_small_scrape_that_shows_the_one_in_trouble():
    with Server("--metrics-window-s", 3600) as server:
        for _ in server.stub.StreamFilter(
                tick(state(gap_m=30 if n == 9876 else 100), fleet_id=f"fleet-{n:04}")
                for n in range(10_000)):
            pass
        metrics = server.scrape()
        assert len(metrics.text) < 4e6
        assert fleets_shown(metrics) == {f"fleet-{n:04}" for n in (*range(499), 9876)}
        assert metrics.value("safegap_margin_meters", fleet="fleet-9876") == -15
        assert metrics.value("safegap_default_config_samples_total", fleet="fleet-9876") is not None
        assert metrics.value("safegap_fleets") == 10_000
        assert metrics.value("safegap_fleet_series_omitted") == 9500


def test_the_order_in_which_fleets_tick_moves_no_series():
    with Server("--max-fleet-series", 2, "--metrics-window-s", 3600) as server:
        for fleet in "abcd":
            configure(server, fleet, max_brake_mps2=5)
        for step, order in enumerate(["abcd", "dcba", "badc"]):
            for fleet in order:
                answer(server, state(time_s=step / 10), fleet_id=fleet)
                assert fleets_shown(server.scrape()) == {"a", "b"}


def test_an_idle_fleet_gives_its_series_up_to_an_active_one():
    with Server("--max-fleet-series", 1, "--metrics-window-s", 1) as server:
        def only_the_active_one_shows():
            configure(server, "b")
            return fleets_shown(server.scrape()) == {"b"}

        configure(server, "a")
        wait_until(only_the_active_one_shows, "the first fleet is idle")


def test_series_leave_with_their_vehicle_and_their_fleet(server):
    configure(server, "kept")
    server.stub.Filter(tick(state("a"), state("b"), fleet_id="gone"))
    server.stub.DeleteVehicle(pb.DeleteVehicleRequest(fleet_id="gone", vehicle_id="a"))
    text = server.scrape().text
    assert 'vehicle="b"' in text and 'vehicle="a"' not in text
    server.stub.DeleteFleet(pb.DeleteFleetRequest(fleet_id="gone"))
    text = server.scrape().text
    assert '"kept"' in text and '"gone"' not in text
