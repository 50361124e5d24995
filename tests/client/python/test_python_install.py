"""Builds and installs the package as a user would, with no network and away from the checkout."""

import os
import runpy
import shutil
import subprocess
import sys
import zipfile

import pytest

from support.server import SOURCE_DIR

ENVIRONMENT = {name: value for name, value in os.environ.items()
               if name != "PYTHONPATH" and not name.startswith(("GIT_", "PIP_"))}
OFFLINE = ["--quiet", "--no-index", "--no-build-isolation", "--no-cache-dir"]


def run(*command, cwd):
    return subprocess.run(command, cwd=cwd, env=ENVIRONMENT, check=True, stdout=subprocess.PIPE,
                          text=True).stdout


@pytest.fixture
def repository(tmp_path):
    """A git repository of what the build reads, as it is in the checkout but without the stubs."""
    folder = tmp_path / "repository"
    for name in ("client/python", "proto", "docs"):
        shutil.copytree(SOURCE_DIR / name, folder / name,
                        ignore=shutil.ignore_patterns("*_pb2.*", "__pycache__", "*.egg-info"))
    (folder / "client/python/safegap/v1/diagnostics.py").unlink(missing_ok=True)
    shutil.copy(SOURCE_DIR / "pyproject.toml", folder)
    run("git", "init", "--quiet", cwd=folder)
    run("git", "add", ".", cwd=folder)
    run("git", "-c", "user.name=test", "-c", "user.email=test@example.com", "-c",
        "commit.gpgsign=false", "commit", "--quiet", "-m", "Test", cwd=folder)
    return folder


def install_and_filter(what, repository, folder):
    run(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", "venv", cwd=folder)
    python = folder / "venv/bin/python"
    run(python, "-m", "pip", "install", *OFFLINE, what, cwd=folder)
    shutil.rmtree(repository)
    where = run(python, "-c", "import safegap; print(safegap.__file__)", cwd=folder)
    assert where.startswith(str(folder / "venv"))
    shutil.copy(SOURCE_DIR / "client/examples/01_one_vehicle.py", folder)
    assert "behind the lead" in run(python, "01_one_vehicle.py", cwd=folder)
    assert run(folder / "venv/bin/safegap-sumo", "--version", cwd=folder).startswith("safegap-sumo")


def test_a_wheel_built_from_the_source_distribution_filters_a_vehicle(repository, tmp_path):
    run(sys.executable, "-c", "import setuptools.build_meta as b; b.build_sdist('..')",
        cwd=repository)
    (source,) = tmp_path.glob("safegap-*.tar.gz")
    run(sys.executable, "-m", "pip", "wheel", *OFFLINE, "--no-deps", source, cwd=tmp_path)
    (wheel,) = tmp_path.glob("safegap-*-py3-none-any.whl")
    names = set(zipfile.ZipFile(wheel).namelist())
    assert names >= {"safegap/py.typed", *(f"safegap/v1/{proto.stem}_pb2.{suffix}"
                                           for proto in SOURCE_DIR.glob("proto/safegap/v1/*.proto")
                                           for suffix in ("py", "pyi"))}
    assert all(name.startswith("safegap") for name in names)
    install_and_filter(wheel, repository, tmp_path)


def test_an_install_from_a_git_url_filters_a_vehicle(repository, tmp_path):
    install_and_filter(f"git+{repository.as_uri()}", repository, tmp_path)


def test_the_stubs_of_a_newer_protoc_do_not_refuse_an_older_runtime():
    stubs = runpy.run_path(str(SOURCE_DIR / "client/python/tools/stubs.py"))
    strip = stubs["_without_version_check"]
    assert strip("a = f()\nfrom google.protobuf import runtime_version as _runtime_version\n"
                 "_runtime_version.ValidateProtobufRuntimeVersion(\n    6,\n    'x.proto'\n)\n"
                 "b = g()\n") == "a = f()\nb = g()\n"
