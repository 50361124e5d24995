"""safegap simulate --report."""

from pages import HOSTILE_NAME, Page, plots_of, write_drive
from support.command import as_json, safegap
from support.recorded import recorded


def test_the_page_shows_each_quantity_and_the_lowest_margin_of_each_policy(tmp_path):
    path = tmp_path / "run.html"
    runs = as_json("simulate", "--policy", "cbf,guarded", "--report", path, code=1)["runs"]
    page = Page(path)
    for label in ["grade (%)", "speed (m/s)", "gap (m)", "u (m/s²)", "b (m/s)"]:
        assert len(page.plots_called(label)) >= 2
    overview, *details = page.plots_called("margin h (m)")
    assert len(details) == 2
    for index, run in enumerate(runs):
        assert overview.reaches_down_to(run["min_margin_m"], curve=index)
        assert details[index].reaches_down_to(run["min_margin_m"])
    assert "off throughout" in page.text


def test_the_page_marks_where_the_guarantee_was_off_and_keeps_a_name_text(tmp_path):
    path = tmp_path / "run.html"
    drive = write_drive(tmp_path / HOSTILE_NAME, [(0, 20, 0), (60, 20, 0)])
    safegap("simulate", "--drive", drive, "--report", path)
    page = Page(path)
    assert HOSTILE_NAME in page.text
    assert "Every answer was guaranteed" in page.text
    assert not any(plot.has_stripes for plot in page.plots)

    write_drive(drive, [(0, 20, 0), (30, 20, 0), (30.1, 18, 0), (60, 18, 0)])
    safegap("simulate", "--drive", drive, "--report", path)
    page = Page(path)
    assert "lead_braking" in page.text and page.plots_called("margin h (m)")[0].has_stripes


def test_a_fleets_page_keeps_the_lowest_margin_of_all_its_vehicles(tmp_path):
    path = tmp_path / "run.html"
    drive = write_drive(tmp_path / "drive.csv", [(0, 20, 0), (20, 20, 0)])
    answer = as_json("simulate", "--drive", drive, "--vehicles", 100, "--gap-noise-m", 1,
                     "--report", path)
    overview, = Page(path).plots_called("lowest margin h of all (m)")
    assert overview.reaches_down_to(answer["min_margin_m"])


def test_a_long_run_gets_a_close_up_of_its_lowest_margin(tmp_path):
    path = tmp_path / "run.html"
    drive = write_drive(tmp_path / "drive.csv", [(0, 20, 0), (600, 20, 0), (605, 20, -0.05),
                                                 (610, 20, 0), (1000, 20, 0)])
    answer = as_json("simulate", "--drive", drive, "--policy", "cbf", "--report", path, code=1)
    margins = Page(path).plots_called("margin h (m)")
    assert len(margins) == 2
    assert all(plot.reaches_down_to(answer["min_margin_m"]) for plot in margins)


def test_23_hours_under_every_policy_fit_in_two_megabytes(tmp_path):
    # A state every 4 s keeps this quick, and still gives far more samples than a page can hold.
    path = tmp_path / "run.html"
    runs = as_json("simulate", "--drive", recorded("fastsim/longHaulDriveCycle.csv"), "--policy",
                   "all", "--control-period-s", 4, "--report", path, code=1)["runs"]
    assert path.stat().st_size < 2e6
    overview = Page(path).plots_called("margin h (m)")[0]
    assert all(overview.reaches_down_to(run["min_margin_m"], i) for i, run in enumerate(runs))


def test_a_name_ending_in_svg_gets_the_overview_alone(tmp_path):
    safegap("simulate", "--report", tmp_path / "run.svg")
    assert len(plots_of((tmp_path / "run.svg").read_text(encoding="utf-8"))) == 3


def test_a_report_never_replaces_the_drive_or_the_trace(tmp_path):
    drive = write_drive(tmp_path / "drive.csv", [(0, 20, 0), (1, 20, 0)])
    before = drive.read_text()
    same = safegap("simulate", "--drive", drive, "--report", drive, code=2)
    assert "overwrite the file of --drive" in same.stderr
    both = safegap("simulate", "--trace", "out", "--report", "./out", cwd=tmp_path, code=2)
    assert "overwrite the file of --trace" in both.stderr
    assert drive.read_text() == before
