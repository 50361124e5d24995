"""What is installed or fetched works away from the checkout."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from support.server import BIN_DIR, SOURCE_DIR

BUILD_DIR = BIN_DIR.parent
WITHOUT_GRPC = ["-DCMAKE_DISABLE_FIND_PACKAGE_gRPC=ON", "-DCMAKE_DISABLE_FIND_PACKAGE_Protobuf=ON"]
# The plain barrier at v = 20 m/s, v1 = 15 m/s and the defaults: u = (v1 - v + α h) / T + c v², with
# h = D - 45 m. Far behind, the nominal stands.
COMMAND_BY_GAP = {49: (15 - 20 + 0.25 * 4) / 2 + 0.000428 * 20**2, 500: 1.0}


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def configure(folder, *definitions):
    shutil.copytree(Path(__file__).parent / "consumer", folder, dirs_exist_ok=True)
    return subprocess.run(["cmake", "-GNinja", "-S", folder, "-B", folder / "build", *definitions],
                          capture_output=True, text=True)


def build(folder, target, *definitions):
    configured = configure(folder, *definitions)
    assert configured.returncode == 0, configured.stderr
    run("cmake", "--build", folder / "build", "--parallel", 1, "--target", target)
    return folder / "build" / target


def check_filters(program, *arguments):
    for gap_m, accel_mps2 in COMMAND_BY_GAP.items():
        assert float(run(program, gap_m, *arguments)) == pytest.approx(accel_mps2, abs=1e-9)


def shared_libraries(program):
    return re.findall(r"NEEDED +(\S+)", run("objdump", "-p", program))


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """An installation that has been moved since it was made."""
    folder = tmp_path_factory.mktemp("installed")
    run("cmake", "--install", BUILD_DIR, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved here")


@pytest.fixture(scope="module")
def debs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("debs")
    run("cpack", "--config", BUILD_DIR / "CPackConfig.cmake", "-B", folder)
    return {path.name.split("_")[0]: path for path in folder.glob("*.deb")}


@pytest.fixture(scope="module")
def unpacked(debs, tmp_path_factory):
    root = tmp_path_factory.mktemp("root")
    for path in debs.values():
        run("dpkg-deb", "--extract", path, root)
    return root / "usr"


def test_the_programs_of_the_deb_filter_a_truck(unpacked, tmp_path):
    summary = json.loads(run(unpacked / "bin/safegap", "simulate", "--duration-s", 30, "--format",
                             "json", cwd=tmp_path, env={"PATH": "/nowhere"}))
    assert summary["policy"] == "POLICY_GUARDED"
    assert summary["duration_s"] == 30 and summary["min_margin_m"] >= 0


def test_the_deb_depends_on_the_package_of_each_library_that_it_loads(debs, unpacked):
    depends = set(re.findall(r"(?:^|[,|] )([^ ,\n]+)",
                             run("dpkg-deb", "--field", debs["safegap"], "Depends")))
    # A dependency may be a name that a package provides, and not its own.
    installed = run("dpkg-query", "--show", "--showformat=${binary:Package} ${Provides}\\n")
    packages = [line.split()[0] for line in installed.splitlines()
                if depends & set(re.split("[ ,:]", line))]
    files = {Path(line).name for line in run("dpkg-query", "--listfiles", *packages).splitlines()}
    needed = {name for program in (unpacked / "bin").iterdir()
              for name in shared_libraries(program)}
    assert any("grpc" in name for name in needed)
    assert needed <= files
    assert not [name for name in depends if name.endswith("-dev")]


def test_the_debs_carry_the_version_and_the_licence_and_belong_to_root(debs, unpacked):
    assert set(debs) == {"safegap", "libsafegap-dev"}
    version = run(unpacked / "bin/safegap", "--version").split()[1]
    for name, path in debs.items():
        assert run("dpkg-deb", "--field", path, "Version").strip() == version
        assert "Apache License" in (unpacked / "share/doc" / name / "copyright").read_text()
        for line in run("dpkg-deb", "--contents", path).splitlines():
            mode, owner = line.split()[:2]
            assert owner == "root/root" and mode[1:] in ("rwxr-xr-x", "rw-r--r--"), line


def test_the_core_of_the_deb_filters_a_truck_without_grpc(unpacked, tmp_path):
    headers = sorted((unpacked / "include/safegap/core").glob("*.h"))
    (tmp_path / "every_header.cc").write_text(
        "".join(f"#include <safegap/core/{header.name}>\n" for header in headers))
    program = build(tmp_path, "in_process", f"-DCMAKE_PREFIX_PATH={unpacked}", *WITHOUT_GRPC)
    check_filters(program)
    assert not [name for name in shared_libraries(program) if re.search("grpc|protobuf", name)]


def test_the_installed_client_filters_a_truck_through_a_server(prefix, server, tmp_path):
    check_filters(build(tmp_path, "over_grpc", f"-DCMAKE_PREFIX_PATH={prefix}"), server.address)


@pytest.mark.parametrize("wish, cause", [
    ("-DWANTED_COMPONENTS=client", "they need gRPC"),
    ("-DWANTED_COMPONENTS=cor", "no component 'cor'"),
    ("-DWANTED_VERSION=99", 'requested version "99"')])
def test_find_package_says_what_it_cannot_give(prefix, tmp_path, wish, cause):
    configured = configure(tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}", wish, *WITHOUT_GRPC)
    assert configured.returncode != 0
    assert cause in " ".join(configured.stderr.split())


def test_the_installed_protos_compile_and_nothing_points_at_the_checkout(prefix):
    protos = prefix / "share/safegap/proto"
    run("protoc", f"-I{protos}", f"-o{os.devnull}", protos / "safegap/v1/service.proto")
    configs = list(prefix.rglob("*.cmake"))
    assert configs
    assert not [path for path in configs if str(SOURCE_DIR) in path.read_text()]


def test_fetch_content_builds_the_core_from_a_git_url_without_grpc(tmp_path):
    # A repository of the files as they are now, committed or not.
    origin = tmp_path / "origin"
    for folder in ("cmake", "core"):
        shutil.copytree(SOURCE_DIR / folder, origin / folder)
    shutil.copy(SOURCE_DIR / "CMakeLists.txt", origin)
    env = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    for arguments in ("init -q -b main", "add .",
                      "-c user.name=test -c user.email= -c commit.gpgsign=false commit -qm Start"):
        run("git", *arguments.split(), cwd=origin, env=env)
    check_filters(build(tmp_path / "user", "in_process", f"-DGIT_URL={origin.as_uri()}",
                        "-DCMAKE_UNITY_BUILD=ON", *WITHOUT_GRPC))
