"""The last lines of `./run test`, from real runs of CTest and pytest."""

import subprocess
import sys

from support.server import SOURCE_DIR

CASES = """
import pytest
def test_fine(): pass
def test_also_fine(): pass
def test_absent(): pytest.skip("no drive")
"""


def test_each_case_counts_once_and_no_skip_or_crash_counts_as_passed(tmp_path):
    files = {"test_some.py": CASES, "test_wrong.py": "def test_wrong(): assert False",
             "test_crash.py": "import os; os._exit(1)", "test_empty.py": ""}
    tests = ["add_test(fine true)", "add_test(wrong false)", "add_test(unbuilt ./absent)",
             'add_test(skips printf "a.cc:1: Skipped\\nno road\\n")',
             "set_tests_properties(skips PROPERTIES SKIP_REGULAR_EXPRESSION Skipped)"]
    for name, text in files.items():
        (tmp_path / name).write_text(text)
        tests.append(f"add_test({name} {sys.executable} -m pytest {name} --junitxml={name}.xml)")
    (tmp_path / "CTestTestfile.cmake").write_text("\n".join(tests))
    subprocess.run(["ctest", "--output-junit", "ctest.xml"], cwd=tmp_path, capture_output=True)

    lines = subprocess.check_output([sys.executable, SOURCE_DIR / "tools/count_tests.py", tmp_path],
                                    text=True).strip().splitlines()
    assert lines == [
        "skipped: skips (no road)", "skipped: test_some.py::test_absent (no drive)",
        "failed: wrong", "failed: unbuilt", "failed: test_wrong.py::test_wrong",
        "failed: test_crash.py", "failed: test_empty.py", "3 passed, 5 failed, 2 skipped"]
