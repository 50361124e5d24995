"""The reference figures of the paper's examples, from paper_figures.csv."""

import csv
from pathlib import Path


def paper_figures(prefix: str = "") -> dict[str, float]:
    """Those whose names begin with the prefix, by the rest of their names."""
    lines = Path(__file__).with_suffix(".csv").read_text(encoding="utf-8").splitlines()
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    found = {row["name"].removeprefix(prefix): float(row["value"])
             for row in rows if row["name"].startswith(prefix)}
    assert found, f"no figure's name begins with {prefix}"
    return found
