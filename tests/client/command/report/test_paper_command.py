"""safegap paper, stability and design, as their users run them."""

import math

import pytest

from pages import HOSTILE_NAME, Page, write_drive
from support.command import as_json, safegap
from support.recorded import recorded
from support.paper_figures import paper_figures
from support.server import Server, pb


def test_the_papers_claims_hold_but_for_its_two_slips(tmp_path):
    answer = as_json("paper", cwd=tmp_path)
    verdicts = [claim["verdict"] for claim in answer["claims"]]
    assert verdicts.count("slip") == 2 and "fails" not in verdicts
    assert answer["example3"]["case2"]["min_margin_m"] == pytest.approx(-4.138, abs=1e-3)

    page = Page(tmp_path / answer["report"])
    for words in ["built-in", "-4.138 m", "1.956", "10.147", "3.075 s", "3.212 s", "3.329 s"]:
        assert words in page.text
    assert all(f"Figure {number}" in page.text for number in range(1, 6))
    example1, cases, _, example4, *_ = page.plots_called("margin h (m)")
    assert example1.reaches_down_to(-8.030)
    assert cases.reaches_down_to(-4.138, curve=1)
    assert example4.reaches_down_to(answer["example4"]["min_margin_m"])


def test_a_drive_that_defeats_the_papers_policy_is_reported_under_its_own_name(tmp_path):
    drive = write_drive(tmp_path / HOSTILE_NAME, [(0, 35, 0), (60, 35, 0), (61, 0, 0), (90, 0, 0)])
    answer = as_json("paper", "--drive", drive, "--report", tmp_path / "page.html")
    assert answer["claims"][-1]["verdict"] == "not on this drive"
    page = Page(tmp_path / "page.html")
    assert HOSTILE_NAME in page.text and "built-in" not in page.text


def test_the_papers_page_for_23_hours_is_small_and_keeps_the_lowest_margin(tmp_path):
    path = tmp_path / "page.html"
    drive = recorded("fastsim/longHaulDriveCycle.csv")
    lowest = as_json("paper", "--drive", drive, "--report", path)["example4"]["min_margin_m"]
    assert path.stat().st_size < 2e6
    assert Page(path).plots_called("margin h (m)")[3].reaches_down_to(lowest)


@pytest.mark.parametrize("command, flag", [("paper", "--report"), ("design", "--output")])
def test_an_output_that_cannot_be_written_is_refused_and_loses_nothing(tmp_path, command, flag):
    drive = write_drive(tmp_path / "drive.csv", [(0, 20, 0), (10, 20, 0)])
    before = drive.read_text()
    for target, cause in [(drive, "overwrite"), (tmp_path, "folder"),
                          (tmp_path / "no" / "file", "No such file")]:
        assert cause in safegap(command, "--drive", drive, flag, target, code=2).stderr
    safegap(command, "--drive", tmp_path / "absent.csv", flag, drive, code=2)
    assert drive.read_text() == before and list(tmp_path.iterdir()) == [drive]
    assert "No space" in safegap(command, flag, "/dev/full", code=3).stderr


def test_stability_gives_the_reference_roots():
    for index in range(6):
        root = paper_figures(f"example4/true_linearisation/rightmost_root/{index}/")
        answer = as_json("stability", "--alpha", root["alpha"], "--observer-gain", root["k_b"],
                         "--delay", root["tau"], "--headway", 2, "--speed", 20)
        assert answer["stable"] == (root["real"] < 0)
        assert answer["rightmost_real"] == pytest.approx(root["real"], abs=1e-4)
        assert answer["rightmost_imag"] == pytest.approx(root["imag"], abs=1e-4)
        assert answer["critical_delay_s"] == pytest.approx(3.3285, abs=1e-4)


def test_stability_draws_a_chart_for_the_delays_asked_for(tmp_path):
    path = tmp_path / "chart.html"
    text = safegap("stability", "--observer-gain", 1, "--delay", 0.8, "--chart-delays", "0.2,4",
                   "--report", path).stdout
    assert text.startswith("Unstable") and "0.841" in text and "6.648" in text
    page = Page(path)
    assert len(page.plots[0].curves) == 3 and "delay 4 s (none stable)" in page.text


@pytest.mark.parametrize("arguments", [
    "stability --alpha nan", "stability --delay -1", "stability --headway 0",
    "stability --speed inf", "stability --chart-delays x", "design --max-grade 6",
    "design --observer-gain 0", "design --grade-rate nan"])
def test_a_bad_number_is_refused_by_name(arguments):
    assert arguments.split()[1] in safegap(*arguments.split(), code=2).stderr


def test_design_gives_the_numbers_of_example_4():
    answer = as_json("design", "--grade-rate", math.radians(10) * 0.1 * math.pi, "--delay", 0.8,
                     "--alpha", 0.25, "--observer-gain", 0.55, "--initial-error", 5)
    first, second = answer["theorem_part1"], answer["theorem_part2"]
    assert answer["disturbance_rate_bound_mps2"] == pytest.approx(1.07581, abs=1e-5)
    assert (first["sigma_mps"], first["initial_margin_m"], first["invariant_margin_m"]) == (5, 0, 0)
    assert second["sigma_mps"] == pytest.approx(1.95601, abs=1e-5)
    assert second["initial_margin_m"] == pytest.approx(10.14663, abs=1e-5)
    assert second["invariant_margin_m"] == pytest.approx((1.95601 - 5) / 0.25, abs=1e-4)
    for point in second["lower_bound"]:
        expected = 10.14663 * math.exp(-0.55 * point["time_s"])
        assert point["margin_m"] == pytest.approx(expected, abs=1e-4)


def test_design_takes_the_road_from_a_drive(tmp_path):
    drive = write_drive(tmp_path / "drive.csv", [(0, 10, 0), (10, 10, -0.05), (20, 30, -0.04)])
    answer = as_json("design", "--drive", drive)
    assert (answer["config"]["max_grade"], answer["speed_mps"]) == (0.05, 30)
    assert answer["disturbance_rate_bound_mps2"] == pytest.approx(2 * 9.81 * 0.005, rel=1e-4)
    faster = as_json("design", "--drive", drive, "--speed", 20)
    assert faster["disturbance_rate_bound_mps2"] == pytest.approx(2 * 9.81 * 0.01, rel=1e-4)


def test_design_says_when_no_gains_will_do():
    assert "POLICY_GUARDED" in safegap("design", "--delay", 3.5, code=2).stderr
    assert "unstable" in safegap("design", "--delay", 0.8, "--observer-gain", 2).stderr


@pytest.mark.parametrize("name", ["truck.txtpb", "truck.json"])
def test_the_server_loads_the_designed_config_and_finds_it_stable(tmp_path, name):
    designed = as_json("design", "--headway", 1.5, "--delay", 0.6, "--output", tmp_path / name)
    with Server("--config", tmp_path / name) as server:
        answer = server.stub.Configure(pb.ConfigureRequest(config=dict(max_dropout_s=1)))
    assert answer.config.policy == pb.POLICY_DOB_CBF
    for field, value in designed["config"].items():
        assert field == "policy" or getattr(answer.config, field) == value
    assert list(answer.warnings) == designed["warnings"]
