"""safegap calibrate on tables of commands and speeds."""

import math
import random

import pytest
from support.command import as_json, safegap


def table(duration_s=60, delay_steps=5, gain=1.0, swing=1.0, noise_mps=0.0, chatter=0.3):
    """Rows of time, command and speed, of a plant with a pure delay on a flat road."""
    draws = random.Random(1)
    speed, commands, rows = 20.0, [0.2] * delay_steps, []
    for step in range(round(duration_s * 10)):
        wish = math.sin(step / 15) + chatter * draws.uniform(-1, 1)
        commands.append(0.2 + swing * wish)
        rows.append([step / 10, commands[-1], speed + draws.uniform(-noise_mps, noise_mps)])
        for _ in range(10):
            speed += (gain * commands[step] - 0.06 - 0.0004 * speed ** 2) / 100
    return rows


def write(folder, rows, header="time_s,command_mps2,speed_mps"):
    path = folder / "log.csv"
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")
    return path


def test_three_columns_give_the_delay_and_say_that_they_cannot_tell_the_integrator(tmp_path):
    found = as_json("calibrate", write(tmp_path, table()), "--time-headway-s", 1.5)
    assert found["config"]["delay_s"] == pytest.approx(0.5, abs=0.005)
    assert found["config"]["time_headway_s"] == 1.5
    assert found["config"]["integrator"] == "INTEGRATOR_CONTINUOUS"
    assert {"integrator", "gap_noise_m", "max_brake_mps2"} <= {r["field"] for r in found["unknown"]}


def test_a_stated_integrator_is_kept_with_a_delay_of_whole_steps(tmp_path):
    path = write(tmp_path, table())
    config = as_json("calibrate", path, "--integrator", "forward-euler")["config"]
    assert (config["integrator"], config["delay_s"], config["delay_tolerance_s"]) == (
        "INTEGRATOR_FORWARD_EULER", 0.5, 0)


def test_spellings_and_units_change_nothing(tmp_path):
    rows = table()
    expected = as_json("calibrate", write(tmp_path, rows))["config"]
    lines = ["Fahrt 3", "", "Speed (km/h);Zeit [ms];note;Accel cmd [m/s²]", "# a comment"]
    lines += [f'{v * 3.6};{round(t * 1000)};"a;b";{u}'.replace(".", ",") for t, u, v in rows]
    (tmp_path / "export.csv").write_text("\r\n".join(lines), encoding="utf-16")
    assert as_json("calibrate", tmp_path / "export.csv")["config"] == expected
    assert as_json("calibrate", write(tmp_path, rows, header=""), "--time-column", 1,
                   "--command-column", 2, "--speed-column", 3)["config"] == expected
    with_units = write(tmp_path, [[t, u, 3.6 * v] for t, u, v in rows], "t,u,v\ns,m/s^2,km/h")
    assert as_json("calibrate", with_units)["config"] == expected
    piped = write(tmp_path, rows).read_text()
    assert as_json("calibrate", "/dev/stdin", input=piped)["config"] == expected


def test_holes_strays_and_a_second_episode_do_not_mislead(tmp_path):
    rows = table()
    rows[100][2] = rows[200][1] = ""
    rows[300][2] += 3
    del rows[400:403]
    found = as_json("calibrate", write(tmp_path, rows + table()))
    assert found["config"]["delay_s"] == pytest.approx(0.5, abs=0.005)
    assert found["config"]["accel_tolerance_mps2"] < 0.1 and found["config"]["speed_noise_mps"] == 0
    assert [warning for warning in found["warnings"] if "stray" in warning]


def test_a_column_of_ids_tells_vehicles_apart(tmp_path):
    rows = sorted([*row, name] for name, steps in (("a", 2), ("b", 8)) for row in table(40, steps))
    path = write(tmp_path, rows, "time,command,speed,vehicle_id")
    assert not as_json("calibrate", path)["vehicles_agree"]
    found = as_json("calibrate", path, "--vehicle", "b")
    assert found["config"]["delay_s"] == pytest.approx(0.8, abs=0.005)
    assert [warning for warning in found["warnings"] if "SI units" in warning]


def test_a_plant_that_delivers_more_than_commanded_pays_for_it(tmp_path):
    found = as_json("calibrate", write(tmp_path, table(gain=1.1)))
    assert found["config"]["accel_tolerance_mps2"] >= 0.1 * found["config"]["max_brake_mps2"]
    assert [warning for warning in found["warnings"] if "1.10 times" in warning]


@pytest.mark.parametrize("rows, cause", [
    (table(duration_s=10), "too little excitation"),
    (table(swing=0), "too little excitation"),
    (table(swing=0.1), "too little excitation"),
    (table(swing=0.3, noise_mps=0.9, chatter=0), "too little excitation"),
    (table(gain=0), "times what is commanded"),
    ([[t, -u, v] for t, u, v in table()], "braking is negative"),
    ([[t, u, 3.6 * v] for t, u, v in table()], "check the units"),
    ([[t, u, 0] for t, u, _ in table()], "too little excitation"),
    (table()[:1], "too little"), ([], "no rows")])
def test_a_run_that_cannot_tell_gives_no_config(tmp_path, rows, cause):
    done = safegap("calibrate", write(tmp_path, rows), "--format", "json", code=2)
    assert done.stdout == "" and cause in done.stderr


@pytest.mark.parametrize("text, message", [
    ("", "no header"),
    ("time,accel,speed\n0,0,1", "line 1: no column holds the command among 'time', 'accel'"),
    ("time,u,cmd,speed\n0,0,0,1", "line 1: both 'u' and 'cmd' could be the command"),
    ("time,u [%],speed\n0,0,1", "line 1: '[%]' is no unit of the command"),
    ("time,u,speed\n0,0,1\n1,full,1", "line 3: the command is 'full', which is not a number"),
    ("time,u,speed\n0,0,900", "line 2: the speed is '900', which is not from -1 to 150"),
    ("time,u,speed\n0,0,1\n2,0,1\n1,0,1", "line 4: the time is '1', which does not rise"),
    ("time,u,speed\n0,0,1\n0,0,2", "line 3: the time is '0', which does not rise"),
    ("time,u,speed\n,0,1", "line 2: the row has no time"),
    ("time,u,speed\n0,0", "line 2: the header has 3 cells, but this row has 2"),
    ("time,u,speed\n0,\x1b[2J,1", r"line 2: the command is '\x1b[2J'")])
def test_a_bad_table_is_refused_with_its_line_and_cause(tmp_path, text, message):
    (tmp_path / "log.csv").write_text(text)
    assert message in safegap("calibrate", tmp_path / "log.csv", code=2).stderr


def test_what_is_neither_a_table_nor_a_recording_is_bad_input(tmp_path):
    assert "absent" in safegap("calibrate", tmp_path / "absent", code=2).stderr
    assert str(tmp_path) in safegap("calibrate", tmp_path, code=2).stderr


def test_a_steep_descent_in_the_quiet_part_of_a_long_run_is_covered(tmp_path):
    lines, speed_mps = ["time_s,command_mps2,speed_mps"], 20
    for step in range(30_000):
        time_s = step / 10
        grade = -0.1 * max(0, min(1, (time_s - 2600) / 60, (2950 - time_s) / 60))
        road_mps2 = 9.81 * (grade + 0.006) / math.hypot(1, grade) + 0.000428 * speed_mps ** 2
        lively_mps2 = 0.8 * math.sin(0.5 * time_s) + 0.3 * math.sin(1.7 * time_s)
        command_mps2 = road_mps2 + (lively_mps2 if time_s < 2500 else 0)
        lines.append(f"{time_s},{command_mps2},{speed_mps}")
        speed_mps += (command_mps2 - road_mps2) / 10
    (tmp_path / "long.csv").write_text("\n".join(lines))
    found = as_json("calibrate", tmp_path / "long.csv")
    assert found["fitted_steps"] < 24_000 and 0.1 <= found["config"]["max_grade"] < 0.13
