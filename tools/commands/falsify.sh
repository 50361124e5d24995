#!/usr/bin/env bash
# Searches for a broken promise of the guard, as in `./run falsify --runs=1000000`.
source tools/common.sh

build safegap-falsify
exec build/bin/safegap-falsify "$@"
