#!/usr/bin/env bash
# Makes the Debian packages safegap and libsafegap-dev in build/packages, or the folder given.
source tools/common.sh

if (($# > 1)) || [[ ${1:-} == -* ]]; then
  echo "usage: ./run package [FOLDER]" >&2
  exit 2
fi
folder=${1:-build/packages}

install_packages package
build safegap-server safegap
staging=$(mktemp -d)
trap 'rm -rf "$staging"' EXIT
cpack --config build/CPackConfig.cmake -B "$staging" >&2
mkdir -p "$folder"
for package in "$staging"/*.deb; do
  cp "$package" "$folder"
  echo "$folder/$(basename "$package")"
done
