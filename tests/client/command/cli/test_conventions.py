"""What every subcommand has in common. The subcommands are found from the help."""

import re
import shlex

import pytest
from support.command import as_json, safegap
from support.server import SOURCE_DIR


def subcommands(*path):
    listed = safegap(*path, "--help").stdout.partition("Subcommands:\n")[2].split("\n\n")[0]
    for name in re.findall(r"^  (\S+)", listed, re.MULTILINE):
        yield (*path, name)
        yield from subcommands(*path, name)


SUBCOMMANDS = list(subcommands())
each_subcommand = pytest.mark.parametrize("path", SUBCOMMANDS, ids=" ".join)


def test_each_source_file_is_a_subcommand_and_the_manual_names_each():
    assert {path[0] for path in SUBCOMMANDS} == {
        file.stem for file in (SOURCE_DIR / "client/command/cli").glob("*.cc")}
    manual = (SOURCE_DIR / "docs/command.md").read_text()
    assert not [path for path in SUBCOMMANDS if "safegap " + " ".join(path) not in manual]


@each_subcommand
def test_the_help_has_examples_whose_flags_exist(path):
    examples = safegap(*path, "--help").stdout.partition("Example:\n")[2].strip().splitlines()
    assert examples
    for example in examples:
        words = shlex.split(example)
        assert words[:len(path) + 1] == ["safegap", *path]
        named = max((p for p in SUBCOMMANDS if tuple(words[1:len(p) + 1]) == p), key=len)
        flags = re.findall(r"--[a-z0-9-]+", safegap(*named, "--help").stdout.split("Example:")[0])
        assert {word for word in words if word.startswith("--")} <= set(flags)


@each_subcommand
def test_json_is_a_format_and_xml_is_not(path):
    assert re.search(r"--format .*json", safegap(*path, "--help").stdout)
    assert "xml" in safegap(*path, "--format", "xml", code=2).stderr


@each_subcommand
def test_an_unknown_flag_is_a_usage_error(path):
    done = safegap(*path, "--no-such-flag", code=2)
    assert done.stdout == "" and "--help" in done.stderr


def test_the_version_is_the_projects():
    version = re.search(r"safegap VERSION (\S+)", (SOURCE_DIR / "CMakeLists.txt").read_text())[1]
    assert safegap("--version").stdout == f"safegap {version}\n"


def test_no_subcommand_or_an_unknown_one_is_a_usage_error():
    assert "simulate" in safegap(code=2).stderr
    assert "simulat" in safegap("simulat", code=2).stderr


def test_exit_codes_tell_a_violation_from_bad_input_and_from_a_failure(tmp_path):
    drive = tmp_path / "stop.csv"
    drive.write_text("time_s,speed_mps\n0,25\n30,25\n35,0\n45,0\n")
    run = ("simulate", "--drive", drive, "--delay-s", 0.8)
    assert as_json(*run, code=0)["min_margin_m"] >= 0
    assert as_json(*run, "--policy", "cbf", code=1)["min_margin_m"] < 0
    safegap(*run, "--max-brake-mps2", -1, code=2)
    safegap(*run, "--trace", "/dev/full", code=3)
