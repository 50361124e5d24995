"""The step of the package's build that adds the generated stubs."""

import runpy
from pathlib import Path

from setuptools.command.build_py import build_py

_HERE = Path(__file__).resolve().parent
_STUBS = runpy.run_path(str(_HERE / "stubs.py"))


class BuildWithStubs(build_py):
    def run(self) -> None:
        super().run()
        in_place = getattr(self, "editable_mode", False)
        _STUBS["generate"](_STUBS["IN_PLACE"] if in_place else Path(self.build_lib))

    def get_source_files(self) -> list[str]:
        """What a source distribution needs."""
        inputs = [*_STUBS["PROTOS"], *_HERE.glob("*.py")]
        return [*super().get_source_files(),
                *(str(path.relative_to(_STUBS["ROOT"])) for path in inputs)]
