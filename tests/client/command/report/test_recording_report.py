"""safegap report, read as a file and in a real browser."""

import math
import os
import shutil

import pytest
from pages import HOSTILE_NAME, Page, write_drive
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from support.command import as_json, safegap
from support.server import Server, pb

ORIGIN_S = 1.8e9
CLOSE, LATE, REFUSED = "truck_b " + HOSTILE_NAME, "late", "refused"


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """Of 40 trucks that stand, one meets a cut-in at 100 s, one is late at 50 s, one is refused at
    70 s, and one's lead simply goes. A second fleet sends no lead speeds."""
    folder = tmp_path_factory.mktemp("recording")
    names = [CLOSE, LATE, REFUSED, *(f"calm-{n}" for n in range(37))]
    with Server("--record", folder) as server:
        server.stub.Configure(pb.ConfigureRequest(fleet_id=HOSTILE_NAME, config=dict(
            control_period_s=0.5, net_acceleration=True)))
        server.stub.Configure(pb.ConfigureRequest(fleet_id=HOSTILE_NAME, vehicle_ids=[CLOSE],
                                                  config=dict(standstill_gap_m=4.25)))
        for step in range(400):
            now = step / 2
            request = pb.FilterColumnsRequest(
                fleet_id=HOSTILE_NAME, vehicle_ids=names, time_s=[ORIGIN_S + now] * 40,
                speed_mps=[0] * 40, lead_speed_mps=[0] * 40, nominal_accel_mps2=[0] * 40,
                gap_m=[20 + n for n in range(40)], lead_ids=["car"] * 40, true_grade=[0] * 40)
            if 100 <= now < 110:
                request.gap_m[0], request.lead_ids[0] = 1, "cutter"
            request.time_s[1] += 0.25 * (now >= 50)
            request.speed_mps[2] = math.nan if now == 70 else 0
            if now > 30:
                request.gap_m[3], request.lead_ids[3] = math.inf, ""
            server.stub.FilterColumns(request)
            server.stub.Filter(pb.FilterRequest(fleet_id="quiet", states=[dict(
                vehicle_id="a", time_s=step / 10, speed_mps=0, gap_m=90, nominal_accel_mps2=-1)]))
    return folder


@pytest.fixture(scope="module")
def report(recording, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "report.html"
    return path, as_json("report", recording, "--out", path)


@pytest.fixture(scope="module")
def browser(report, tmp_path_factory):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
                 "--disable-background-networking", "--disable-component-update", "--disable-sync",
                 f"--user-data-dir={tmp_path_factory.mktemp('profile')}",
                 *["--no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options) as driver:
        driver.get(report[0].as_uri())
        yield driver


def table_under(browser, heading):
    return browser.execute_script("""
        let node = [...document.querySelectorAll("h2")].find((h) => h.innerText === arguments[0]);
        while (!node.querySelector("table")) node = node.nextElementSibling;
        return [...node.querySelectorAll("tr")].map((tr) => [...tr.cells].map((c) => c.innerText));
        """, heading)


def test_it_counts_who_came_closest_and_who_lost_the_promise_when_and_why(report):
    _, said = report
    assert (said["vehicles"], said["samples"], said["refused"]) == (41, 41 * 400 - 1, 1)
    assert (said["violations"], said["vehicles_that_lost_the_promise"]) == (20, 3)
    assert [(one["vehicle_id"], one["min_margin_m"]) for one in said["closest"][:3]] == [
        (CLOSE, -3.25), (LATE, 16), (REFUSED, 17)]
    assert [(one["vehicle_id"], one["first_loss_time_s"] - ORIGIN_S, one["first_loss_reasons"])
            for one in said["lost"]] == [(CLOSE, 100, ["REASON_INSUFFICIENT_MARGIN"]),
                                         (LATE, 50.25, ["REASON_LATE_SAMPLE"]), (REFUSED, 69.5, [])]


def test_each_of_the_worst_has_its_plots_and_a_close_up(report):
    page = Page(report[0])
    for label in "gap (m)", "speed (m/s)", "margin h (m)", "u (m/s²)", "observer (m/s)":
        assert len(page.plots_called(label)) == 2 * 5
    whole, close_up, *others = page.plots_called("margin h (m)")
    assert whole.reaches_down_to(-3.25) and close_up.reaches_down_to(-3.25) and whole.has_stripes
    assert not others[-1].has_stripes
    assert "time since 1800000000 (s)" in page.text
    assert "a state was refused" in page.text and "none: the nominal" in page.text


def test_a_browser_shows_the_fleet_then_the_vehicles_then_the_config(browser):
    assert [h.text for h in browser.find_elements("tag name", "h2")] == [
        "Who came closest", "Who lost the promise", "Who was braked hardest", "Advice",
        "The worst vehicles", "The config in force"]
    assert table_under(browser, "Who came closest")[1][:4] == [
        CLOSE, HOSTILE_NAME, "-3.250", "1800000100.00 s"]
    assert table_under(browser, "Who lost the promise")[2][2:4] == [
        "1800000050.25 s", "late_sample"]
    assert table_under(browser, "Advice")[1][:2] == ["lead_speeds", "quiet"]
    config = table_under(browser, "The config in force")
    assert config[0][2:] == [CLOSE] and ["standstill_gap_m", "5", "4.25"] in config
    assert ["control_period_s", "0.5", ""] in config


def test_a_browser_runs_and_fetches_nothing_and_has_nothing_to_complain_of(browser):
    assert browser.get_log("browser") == []
    assert browser.execute_script(
        "return document.scripts.length + performance.getEntriesByType('resource').length") == 0
    assert browser.find_element("tag name", "h3").text == "Vehicle " + CLOSE


@pytest.mark.parametrize("width", [400, 1200])
def test_no_label_leaves_its_figure_and_the_page_fits_its_window(browser, width):
    browser.set_window_size(width, 900)
    strays, labels, overflow = browser.execute_script("""
        const labels = [...document.querySelectorAll("figure text")];
        const strays = labels.filter((label) => {
          const own = label.getBoundingClientRect();
          const frame = label.closest("figure").getBoundingClientRect();
          return own.width === 0 || own.left < frame.left || own.right > frame.right;
        });
        const page = document.documentElement;
        const overflow = page.scrollWidth - page.clientWidth;
        return [strays.map((stray) => stray.textContent), labels.length, overflow];
        """)
    assert strays == [] and labels > 500 and overflow == 0


def test_a_named_vehicle_is_drawn_and_a_fleet_can_be_chosen(recording, tmp_path):
    path = tmp_path / "page.html"
    safegap("report", recording, "--out", path, "--worst", 0, "--vehicle", "calm-30")
    [margin, _] = Page(path).plots_called("margin h (m)")
    assert margin.reaches_down_to(48)
    assert as_json("report", recording, "--out", path, "--fleet", "quiet")["vehicles"] == 1
    assert "no state of vehicle" in safegap("report", recording, "--out", path, "--vehicle", "x",
                                            code=2).stderr


def test_rows_are_drawn_just_as_the_same_states_in_columns(tmp_path):
    pages = []
    for shape in "rows", "columns":
        (tmp_path / shape).mkdir()
        with Server("--record", tmp_path / shape / "run") as server:
            for step in range(60):
                now, names = step / 10, [f"truck-{n}" for n in range(12)]
                gaps, leads = [44 + n + step / 50 for n in range(12)], [20 + step % 2 / 9] * 12
                if shape == "columns":
                    server.stub.FilterColumns(pb.FilterColumnsRequest(
                        vehicle_ids=names, time_s=[now], speed_mps=[20] * 12, gap_m=gaps,
                        lead_speed_mps=leads))
                    continue
                server.stub.Filter(pb.FilterRequest(
                    states=[dict(vehicle_id=name, time_s=now, speed_mps=20, gap_m=gap)
                            for name, gap in zip(names, gaps)],
                    lead_speeds=[dict(vehicle_id=name, time_s=now, speed_mps=lead)
                                 for name, lead in zip(names, leads)]))
        safegap("report", "run", "--out", "page.html", cwd=tmp_path / shape)
        pages.append(Page(tmp_path / shape / "page.html"))
    assert len(pages[0].plots) == 25 and pages[0].text == pages[1].text
    assert [plot.curves for plot in pages[0].plots] == [plot.curves for plot in pages[1].plots]


def test_it_never_replaces_the_recording(recording):
    [file] = recording.iterdir()
    assert "overwrite" in safegap("report", recording, "--out", file, code=2).stderr


def test_a_recording_with_no_vehicle_says_so(tmp_path):
    Server("--record", tmp_path).stop()
    safegap("report", tmp_path, "--out", tmp_path / "page.html")
    assert "no state of a vehicle" in Page(tmp_path / "page.html").text


def test_long_noisy_runs_of_the_simulator_fit_in_two_megabytes(tmp_path):
    drive = write_drive(tmp_path / "drive.csv", [(t, 20 + 4 * (t // 10 % 2), 0)
                                                 for t in range(0, 1500, 10)])
    run = as_json("simulate", "--drive", drive, "--vehicles", 8, "--gap-noise-m", 1,
                  "--speed-noise-mps", 0.2, "--lead-speed-noise-mps", 1, "--record", tmp_path / "r")
    said = as_json("report", tmp_path / "r", "--out", tmp_path / "page.html")
    assert said["vehicles"] == 8 and said["warnings"] == []
    assert said["closest"][0]["min_margin_m"] == pytest.approx(run["min_margin_m"], abs=1.5)
    assert (tmp_path / "page.html").stat().st_size < 2e6
