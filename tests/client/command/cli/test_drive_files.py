"""Recorded drives and their respellings, through `safegap drive` and `safegap simulate`."""

import csv
import datetime
import io

import numpy as np
import pytest
from support.command import as_json, safegap
from support.recorded import recorded

# Duration in s, distance in km and the range of the grade in percent, as their makers' data gives.
RECORDED = {
    "fastsim/TSDC_tripno_42648_cycle.csv": (300, 3.4, (-4.1, 5.0)),
    "fastsim/longHaulDriveCycle.csv": (83042, 804.6, (-2.3, 2.9)),
    "fastsim/us06.csv": (600, 12.9, (0, 0)),
    "fastsim/wltc_3b.csv": (1800, 23.3, None),
    "fastsim/HHDDTCruiseSmooth.csv": (2291.5, 37.1, None),
    "fastsim/cmap_2007-08-21.csv": (41385, 70.7, (0, 0)),
    "openacc/handling_part10.csv": (249.9, 3.7, (-4.9, 3.0)),
    "openacc/handling_part37.csv": (275, 3.7, None),
    "openacc/dynamic_part16.csv": (119.9, 1.3, None),
}
FIGURES = ["rows", "duration_s", "distance_m", "max_speed_mps", "max_brake_mps2", "min_grade",
           "max_grade", "longest_step_s"]


def figures(file, *flags):
    described = as_json("drive", file, *flags)
    return {key: described[key] for key in FIGURES}


def spell(rows, encoding="utf-8", **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n", **dialect}).writerows(rows)
    return text.getvalue().encode(encoding)


def each_cell(rows, change):
    return [[change(cell) for cell in row] for row in rows]


def with_commas(rows):
    return each_cell(rows, lambda cell: cell.replace(".", ","))


RESPELLINGS = {
    "byte-order mark and CRLF": lambda rows: spell(rows, "utf-8-sig", lineterminator="\r\n"),
    "UTF-16 with tabs": lambda rows: spell(rows, "utf-16", delimiter="\t"),
    "UTF-16 big-endian without a mark": lambda rows: spell(rows, "utf-16-be"),
    "semicolons and decimal commas": lambda rows: spell(with_commas(rows), delimiter=";"),
    "quoted decimal commas": lambda rows: spell(with_commas(rows), quoting=csv.QUOTE_ALL),
    "capitals and spaces": lambda rows: spell(each_cell(rows, lambda cell: f" {cell.upper()} ")),
    "titles and empty rows": lambda rows: spell(
        [["Café run, as exported"], [], *rows[:9], [], [""] * 3, *rows[9:], [""] * 3], "cp1252"),
    "columns reversed": lambda rows: spell([row[::-1] for row in rows]),
}


@pytest.mark.parametrize("name", RECORDED)
def test_a_recorded_drive_loads_as_it_is(name):
    duration_s, distance_km, grades = RECORDED[name]
    read = figures(recorded(name))
    assert read["duration_s"] == pytest.approx(duration_s, abs=1e-6)
    assert round(read["distance_m"] / 1000, 1) == distance_km
    if grades:
        assert (100 * read["min_grade"], 100 * read["max_grade"]) == pytest.approx(grades, abs=0.1)


def test_a_platoons_file_gives_its_first_car_and_counts_the_holes():
    read = as_json("drive", recorded("openacc/handling_part37.csv"))
    assert [column["heading"] for column in read["columns"].values()] == ["Time", "Speed2", "Alt2"]
    assert read["missing_rows"] == 59 and read["longest_step_s"] == pytest.approx(2.8)
    other = as_json("drive", recorded("openacc/handling_part37.csv"), "--speed-column", "speed10")
    assert other["columns"]["altitude"]["heading"] == "Alt10"


@pytest.mark.parametrize("name", RECORDED)
def test_each_respelling_of_a_recorded_drive_reads_the_same(name, tmp_path):
    with open(recorded(name), encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    clean = figures(recorded(name))
    for how, respell in RESPELLINGS.items():
        (tmp_path / "drive.csv").write_bytes(respell(rows))
        assert figures(tmp_path / "drive.csv") == clean, how


@pytest.mark.parametrize("name", [name for name in RECORDED if "cmap" in name or "openacc" in name])
def test_the_guarded_reference_truck_keeps_its_margin(name):
    """tests/client/command/sim has the other drives."""
    summary = as_json("simulate", "--drive", recorded(name), "--delay-s", 0.8)
    assert summary["policy"] == "POLICY_GUARDED" and summary["min_margin_m"] >= 0
    assert summary["duration_s"] == pytest.approx(RECORDED[name][0], abs=0.11)


@pytest.fixture
def hills():
    """Time, speed and grade of a generated drive."""
    time_s = np.arange(0, 60, 0.5)
    return time_s, 15 + 5 * np.sin(time_s / 7), 0.04 * np.sin(time_s / 11)


def write(file, header, *columns):
    file.write_bytes(spell([header, *zip(*columns)]))
    return file


def test_a_simulation_is_the_same_in_other_units_and_spellings(hills, tmp_path):
    time_s, speed_mps, grade = hills
    start = datetime.datetime(2024, 2, 29, 23, 59, 30)
    clean = write(tmp_path / "clean.csv", ["time_s", "speed_mps", "grade"], *hills)
    metric = tmp_path / "metric.csv"
    metric.write_bytes(spell(with_commas([["TIME (ms)", "Speed (km/h)", "grade [%]"], *each_cell(
        zip(time_s * 1000, speed_mps * 3.6, grade * 100), str)]), "utf-16", delimiter=";"))
    imperial = write(tmp_path / "imperial.csv", ["Timestamp", "speed_mph", "Slope (deg)"],
                     [start + datetime.timedelta(seconds=t) for t in time_s],
                     speed_mps * 3600 / 1609.344, np.degrees(np.arctan(grade)))
    expected = as_json("simulate", "--drive", clean)
    for file in (metric, imperial):
        assert figures(file) == pytest.approx(figures(clean), rel=1e-12)
        summary = as_json("simulate", "--drive", file)
        for key in ("distance_m", "min_margin_m", "mean_margin_m"):
            assert summary[key] == pytest.approx(expected[key], abs=1e-6)


def test_simulate_says_which_columns_and_units_it_took(hills, tmp_path):
    file = write(tmp_path / "d.csv", ["Time", "Speed (km/h)"], *hills[:2])
    assert safegap("simulate", "--drive", file).stderr == (
        f"{file}: time from 'Time' (s, assumed), speed from 'Speed (km/h)' (km/h), a flat road\n")
    assert safegap("simulate", "--drive", file, "--quiet").stderr == ""


def test_flags_override_each_choice(tmp_path):
    file = tmp_path / "odd.txt"
    file.write_text("time_s speed_mps\nspeed_mps min_ hill\n36 1.000 1,5\n36 1.001 1,5\n")
    flags = ["--separator", "space", "--header-line", 2, "--decimal-mark", ",", "--time-column", 2,
             "--time-unit", "min", "--speed-unit", "km/h"]
    read = as_json("drive", file, *flags, "--grade-column", "HILL", "--grade-unit", "%")
    assert (read["duration_s"], read["distance_m"], read["max_grade"]) == (60, 600, 0.015)
    assert read["columns"]["speed"] == {"number": 1, "heading": "speed_mps", "unit": "km/h",
                                        "unit_source": "flag"}
    read = as_json("drive", file, *flags, "--altitude-column", 3, "--altitude-unit", "ft")
    assert read["columns"]["altitude"]["unit"] == "ft"

    file.write_text("time,mps,grade\n01/02/2024 23:59:59,1,7\n02/02/2024 00:00:01,1,7\n")
    assert as_json("drive", file, "--date-order", "dmy", "--flat")["duration_s"] == 2


def test_a_pipe_is_read_up_to_the_limit():
    text = "time_s,mps\n0,1\n5,1\n" + "\n" * 2**20
    assert as_json("drive", "/dev/stdin", input=text)["distance_m"] == 5
    assert "over the limit" in safegap("drive", "/dev/stdin", "--max-drive-mib", 1, input=text,
                                       code=2).stderr


def test_a_files_own_text_cannot_steer_the_terminal(tmp_path):
    file = tmp_path / "d.csv"
    file.write_text("time_s,\x1b[2Jmps\n0,1\n1,1\n")
    for flags, code in (([], 2), (["--speed-column", 2, "--speed-unit", "m/s"], 0)):
        done = safegap("drive", file, *flags, code=code)
        assert "\\x1b[2J" in done.stdout + done.stderr and "\x1b" not in done.stdout + done.stderr
