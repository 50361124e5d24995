"""Counts the single cases of a test run, and names those that were skipped or failed.

To CTest a Python file is one test, which passes even if cases in it were skipped. So the folder
given holds ctest.xml and, for each such test, pytest's own NAME.xml.
"""

import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple
from xml.etree import ElementTree


class Case(NamedTuple):
    outcome: Literal["passed", "failed", "skipped"]
    name: str
    reason: str = ""


def ctest_case(test: ElementTree.Element) -> Case:
    name = test.attrib["name"]
    if test.get("status") == "run":
        return Case("passed", name)
    # CTest also calls it a skip when it cannot find a test's program.
    skip = test.find("skipped")
    if test.get("status") == "disabled" or (skip is not None and
                                            skip.get("message", "").startswith("SKIP_")):
        reason = test.findtext("system-out", "").partition(": Skipped\n")[2]
        return Case("skipped", name, reason.partition("\n")[0])
    return Case("failed", name)


def pytest_cases(file: str, report: Path) -> Iterator[Case]:
    for case in ElementTree.parse(report).iter("testcase"):
        name = f"{file}::{case.get('name', '')}"
        if case.find("failure") is not None or case.find("error") is not None:
            yield Case("failed", name)
        elif (skip := case.find("skipped")) is not None:
            yield Case("skipped", name, skip.get("message", ""))
        else:
            yield Case("passed", name)


def all_cases(folder: Path) -> Iterator[Case]:
    for test in ElementTree.parse(folder / "ctest.xml").iter("testcase"):
        whole = ctest_case(test)
        report = folder / f"{whole.name}.xml"
        cases = list(pytest_cases(whole.name, report)) if report.exists() else []
        yield from cases
        # A file can fail outside its cases, as when Python crashes.
        if not cases or (whole.outcome == "failed" and all(c.outcome != "failed" for c in cases)):
            yield whole


def main() -> None:
    cases = list(all_cases(Path(sys.argv[1])))
    print()
    for outcome in ("skipped", "failed"):
        for case in cases:
            if case.outcome == outcome:
                print(f"{outcome}: {case.name}" + (f" ({case.reason})" if case.reason else ""))
    counts = Counter(case.outcome for case in cases)
    print(f"{counts['passed']} passed, {counts['failed']} failed, {counts['skipped']} skipped")


if __name__ == "__main__":
    main()
