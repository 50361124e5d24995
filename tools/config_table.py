"""Rewrites the table of fields in docs/configuration.md, from config.proto and config.h. With
--check, fails if the table is out of date, or if those two disagree."""

import re
import runpy
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
HEADING = "| Field | Default | Range | Meaning |\n|---|---|---|---|\n"


def table() -> str:
    proto = runpy.run_path(str(ROOT / "client/python/tools/stubs.py"))["describe"]("config.proto")
    comments = {tuple(place.path): " ".join(place.leading_comments.split())
                for place in proto.source_code_info.location}
    header = (ROOT / "core/include/safegap/core/config.h").read_text("utf-8")
    core = {name: values for name, *values in re.findall(r"^  X\((\w+), (\S+), (\S+), (\S+),",
                                                         header, re.M)}
    choices = {f".safegap.v1.{kind.name}": [value.name for value in kind.value[1:]]
               for kind in proto.enum_type}
    rows = []
    for index, field in enumerate(proto.message_type[0].field):
        meaning = comments[4, 0, 2, index]  # the path of a field of the file's first message
        if field.type != field.TYPE_DOUBLE:
            meaning, _, usual = meaning.removesuffix(".").rpartition("Default ")
            others = [f"`{name}`" for name in choices.get(field.type_name, ["true"])
                      if name != usual]
            rows.append(f"| `{field.name}` | `{usual}` | | {meaning}Or {', '.join(others)}. |\n")
            continue
        if field.name not in core:
            sys.exit(f"config.h lacks {field.name}")
        usual, low, high = core.pop(field.name)
        if usual != "kUnset" and not meaning.endswith(f" Default {usual}."):
            sys.exit(f'the comment on {field.name} must end in "Default {usual}."')
        meaning = meaning.removesuffix(f" Default {usual}.").replace("|", "\\|")
        rows.append(f"| `{field.name}` | {usual.replace('kUnset', 'unset')} "
                    f"| {float(low):g} to {float(high):g} | {meaning} |\n")
    if core:
        sys.exit(f"config.proto lacks {', '.join(core)}")
    return "".join(rows)


if __name__ == "__main__":
    page = ROOT / "docs/configuration.md"
    before, _, rest = page.read_text("utf-8").partition(HEADING)
    text = before + HEADING + table() + rest[rest.index("\n\n") + 1:]
    if "--check" not in sys.argv:
        page.write_text(text, "utf-8")
    elif text != page.read_text("utf-8"):
        sys.exit("docs/configuration.md is out of date: run ./run docs")
