"""The client libraries of the latest release pass that release's own tests against this server."""

import os
import subprocess
import sys

import pytest
from support.server import BIN_DIR, SOURCE_DIR

RELEASE = "e6198e0"


def run(command, folder, **options):
    done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                          text=True, **options)
    assert done.returncode == 0, done.stdout[-5000:]
    return done.stdout


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    archive = subprocess.run(["git", "archive", RELEASE], cwd=SOURCE_DIR, capture_output=True)
    if archive.returncode != 0:
        pytest.skip(f"this checkout lacks the commit {RELEASE}")
    folder = tmp_path_factory.mktemp("release")
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    return folder


def environment(release):
    return os.environ | {"TEST_SOURCE_DIR": str(release), "TEST_BIN_DIR": str(BIN_DIR)}


def test_the_python_package(release):
    said = run([sys.executable, "-B", "-m", "pytest", "-q", "python/test_python_client.py",
                "python/test_python_recovery.py", "python/test_python_security.py"],
               release / "tests", env=environment(release))
    assert " passed" in said and "skipped" not in said


def test_the_cpp_library(release):
    def files(*patterns):
        return [str(path) for pattern in patterns for path in sorted(release.glob(pattern))]

    plugin = run(["sh", "-c", "command -v grpc_cpp_plugin"], release).strip()
    run(["protoc", f"-I{release}/proto", "--cpp_out=proto", "--grpc_out=proto",
         f"--plugin=protoc-gen-grpc={plugin}", *files("proto/safegap/v1/*.proto")], release)
    # Its own sources as one unit, since most of the time goes to the headers.
    (release / "own.cc").write_text("".join(f'#include "{name}"\n' for name in files(
        "client/cpp/src/*.cc", "client/sim/local_server.cc", "tests/failover/recovery_test.cc")))
    generated = [name for name in files("proto/safegap/v1/*.pb.cc")
                 if ".grpc." not in name or "service" in name]
    libraries = run(["pkg-config", "--libs", "grpc++", "protobuf", "gtest_main", "absl_statusor",
                     "absl_time", "absl_str_format"], release).split()
    run(["g++", "-std=c++20", "-I.", "-Iproto", "-Iclient/cpp/include", "-Icore/include", "own.cc",
         *generated, *libraries, "-o", "recovery_test"], release)
    assert "PASSED  ] 9 tests" in run(["./recovery_test"], release, env=environment(release))
