#!/usr/bin/env bash
# Builds everything and runs the tests. Arguments go to ctest, as in `./run test -R Observer`.
source tools/common.sh

install_packages build test
for lock in tools/*/package-lock.json deploy/*/package-lock.json; do
  if [[ -f $lock && $lock != tools/lint/* ]]; then install_node_packages "$(dirname "$lock")"; fi
done
build all
if [[ ! -d ../shared ]]; then
  echo "SKIPPING the tests on recorded drives and reference values: ../shared is absent." >&2
fi
ctest --preset default --parallel "$(nproc)" "$@"
