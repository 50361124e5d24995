#!/usr/bin/env bash
# Builds the image on a bare Debian and drives a truck through it. Keeps layers in DIR, if given.
source tools/common.sh

if (($# > 1)) || [[ ${1:-} == -* ]]; then
  echo "usage: ./run test-image [DIR]" >&2
  exit 2
fi
install_packages image
if (($# == 1)); then
  mkdir -p "$1"
  store=$(realpath "$1")
else
  store=$(mktemp -d --tmpdir=/var/tmp safegap-image.XXXXXX)
  trap 'as_root rm -rf --one-file-system "$store"' EXIT
fi

# These settings need no container engine, and leave the machine's own images alone.
cat >"$store/storage.conf" <<END
[storage]
driver = "vfs"
graphroot = "$store/layers"
runroot = "$store/run"
END
settings=(BUILDAH_ISOLATION=chroot STORAGE_DRIVER=vfs "CONTAINERS_STORAGE_CONF=$store/storage.conf")
buildah() { as_root env "${settings[@]}" buildah "$@"; }

# Makes the least Debian that has apt, which gets its packages where this machine does.
make_base() {
  local container sources
  as_root apt-get update -qq
  # shellcheck disable=SC2016  # apt fills these in
  mapfile -t sources < <(apt-get indextargets --format 'deb $(REPO_URI) $(RELEASE) main' \
    'Origin: Debian' 'Identifier: Packages' 'Component: main' | sort -u)
  apt-config dump | sed -n -E '/^Acquire::(https?::|Check-)/p' >"$store/apt.conf"
  as_root mmdebstrap --variant=minbase --aptopt="$store/apt.conf" \
    --dpkgopt='path-exclude=/usr/share/man/*' --dpkgopt='path-exclude=/usr/share/locale/*' \
    bookworm "$store/base.tar" "${sources[@]}"
  container=$(buildah from scratch)
  buildah add --quiet "$container" "$store/base.tar" /
  buildah config --env PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin "$container"
  buildah commit --quiet --rm --format docker "$container" localhost/safegap-base
  as_root rm "$store/base.tar"
}

buildah inspect --type image localhost/safegap-base &>/dev/null || make_base
# Only Docker's format has a health check. This storage copies the whole system for each layer.
buildah build --format docker --layers="$( (($# == 1)) && echo true || echo false)" --force-rm \
  --pull-never --build-arg BASE_IMAGE=localhost/safegap-base --tag localhost/safegap .

# The image listens on fixed ports of every address, so it gets a network with nothing but loopback.
as_root env "${settings[@]}" unshare --net sh -c 'ip link set lo up && exec "$@"' sh \
  /usr/bin/python3 -B -m pytest -q -s -p no:cacheprovider --noconftest tests/deploy/check_image.py
