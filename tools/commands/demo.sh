#!/usr/bin/env bash
# Builds, starts a server, and drives a mountain descent under plain CBF and the default policy.
source tools/common.sh

build safegap-server safegap

# The demo's server must not take up the settings, or the state, of a real one.
unset "${!SAFEGAP_@}"
scratch=$(mktemp -d)
build/bin/safegap-server --listen 127.0.0.1:0 --metrics-listen 127.0.0.1:0 \
  --address-file "$scratch/address" --log-level error &
server=$!
trap 'kill "$server" 2>/dev/null && wait "$server" || true; rm -rf "$scratch"' EXIT

until [[ -s $scratch/address ]]; do
  if ! kill -0 "$server" 2>/dev/null; then
    echo "./run demo: the server did not start" >&2
    exit 1
  fi
  sleep 0.05
done
address() { sed -n "s/^$1=//p" "$scratch/address"; }

cat <<'TEXT'

Two trucks on cruise control follow a lead over a pass, and the lead brakes hard on the way down.
Neither is told the grade. h is the gap beyond 5 m plus 2 s of headway: below 0 is too close.

TEXT
# Plain CBF is meant to lose its margin here, for which simulate exits with 1.
build/bin/safegap simulate --server "$(address grpc)" --fleet demo --policy cbf,guarded \
  --report build/demo.html | tee "$scratch/summary" || (($? == 1))

printf '\nFrom http://%s/metrics at the end of the drive:\n\n' "$(address metrics)"
curl --silent --show-error --fail --noproxy '*' "http://$(address metrics)/metrics" |
  grep 'fleet="demo"' | grep -Ev '_(bucket|sum|count)\{|reason='

if ! grep -Eq '^guarded +0 of' "$scratch/summary"; then
  echo "./run demo: the guarded truck lost its margin" >&2
  exit 1
fi
printf '\nThe run, drawn: %s/build/demo.html\n' "$PWD"
