"""Generates safegap.v1 from proto/. Run it to use the package straight from a checkout."""

import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from google.protobuf import descriptor_pb2

ROOT = Path(__file__).resolve().parents[3]
PROTOS = sorted((ROOT / "proto/safegap/v1").glob("*.proto"))
IN_PLACE = ROOT / "client/python"


def _find_protoc() -> list[str]:
    """A protoc that writes .pyi files. Debian's grpc_tools is too old for that."""
    for command in (["protoc"], [sys.executable, "-m", "grpc_tools.protoc"]):
        try:
            done = subprocess.run([*command, "--help"], capture_output=True)
        except OSError:
            continue
        if b"--pyi_out" in done.stdout:
            return command
    raise SystemExit("safegap needs protoc 3.20 or later to build: install protobuf-compiler or "
                     "grpcio-tools")


def _without_version_check(source: str) -> str:
    """Drops the lines with which a new protoc refuses every runtime older than itself.

    pip builds with the newest protoc, whichever runtime the user has. For proto3 files, what
    remains uses only calls that every runtime since 3.20 has.
    """
    before, check, after = source.partition("_runtime_version.ValidateProtobufRuntimeVersion(")
    if check:
        source = before + after.partition(")\n")[2]
    return source.replace("from google.protobuf import runtime_version as _runtime_version\n", "")


def describe(name: str) -> Any:
    """The FileDescriptorProto of one of the API's files, with its comments."""
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, "descriptors")
        subprocess.run([*_find_protoc(), f"-I{ROOT / 'proto'}", f"-o{out}", "--include_source_info",
                        str(ROOT / "proto/safegap/v1" / name)], check=True)
        return descriptor_pb2.FileDescriptorSet.FromString(out.read_bytes()).file[0]


def generate(folder: Path = IN_PLACE) -> None:
    """Writes the modules of folder/safegap/v1. Several processes may do so at once."""
    target = folder / "safegap/v1"
    target.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run([*_find_protoc(), f"-I{ROOT / 'proto'}", f"--python_out={scratch}",
                        f"--pyi_out={scratch}", *map(str, PROTOS)], check=True)
        diagnostics = runpy.run_path(str(Path(__file__).with_name("diagnostics.py")))["source"]
        Path(scratch, "safegap/v1/diagnostics.py").write_text(diagnostics(describe("filter.proto")))
        for made in Path(scratch, "safegap/v1").iterdir():
            text = _without_version_check(made.read_text("utf-8"))
            path = target / made.name
            if not path.exists() or path.read_text("utf-8") != text:
                draft = path.with_name(f"{path.name}.{os.getpid()}")
                draft.write_text(text, "utf-8")
                draft.replace(path)


if __name__ == "__main__":
    generate()
