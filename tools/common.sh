# shellcheck shell=bash
# What the commands of ./run share. They run from the root of the checkout.
set -euo pipefail

as_root() {
  if [[ $EUID -eq 0 ]]; then "$@"; else sudo "$@"; fi
}

# Prints the Debian packages of the given groups, from tools/packages/GROUP*.txt.
list_packages() {
  local group
  for group in "$@"; do
    sed 's/#.*//' tools/packages/"$group"*.txt
  done | xargs -n 1 | sort -u
}

install_missing() {
  local package missing=()
  for package in "$@"; do
    if [[ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" != installed ]]; then
      missing+=("$package")
    fi
  done
  ((${#missing[@]} > 0)) || return 0
  if ! command -v apt-get >/dev/null; then
    echo "./run installs packages on Debian 12 only. Missing: ${missing[*]}" >&2
    return 1
  fi
  echo "Installing ${missing[*]}" >&2
  # Packages such as Prometheus would start a daemon; the tests start their own.
  local policy=/usr/sbin/policy-rc.d block_daemons=false status=0
  if [[ ! -e $policy ]]; then
    block_daemons=true
    printf '#!/bin/sh\nexit 101\n' | as_root install -m 755 /dev/stdin $policy
  fi
  as_root apt-get update -qq >&2 &&
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
      -o DPkg::Lock::Timeout=300 "${missing[@]}" >&2 || status=$?
  if $block_daemons; then as_root rm $policy; fi
  return $status
}

install_packages() {
  local packages
  mapfile -t packages < <(list_packages "$@")
  install_missing "${packages[@]}"
}

# Installs the npm packages that the lock file in the given folder pins.
install_node_packages() {
  # Node.js from elsewhere brings its own npm, with which Debian's conflicts.
  command -v npm >/dev/null || install_missing nodejs npm
  if [[ ! "$1/node_modules/.package-lock.json" -nt "$1/package-lock.json" ]]; then
    npm ci --prefix "$1" --no-audit --no-fund --loglevel=error >&2
  fi
}

# Builds the given targets.
build() {
  install_packages build
  [[ -f build/build.ninja ]] || cmake --preset default --log-level=WARNING >&2
  cmake --build --preset default --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}" \
    --target "$@" >&2
}
