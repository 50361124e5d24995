#!/usr/bin/env bash
# Runs the linters, or those named: format, proto, shell, python, tidy [PATTERN].
source tools/common.sh

# Prints the project's files that match the given patterns, committed or not.
files() {
  git ls-files --cached --others --exclude-standard -- "$@" | while read -r file; do
    if [[ -f $file ]]; then echo "$file"; fi
  done
}

lint_format() {
  files '*.h' '*.cc' | xargs -r clang-format --dry-run --Werror
}

lint_proto() {
  install_node_packages tools/lint
  tools/lint/node_modules/.bin/buf lint proto
  tools/lint/node_modules/.bin/buf format --diff --exit-code proto
}

lint_shell() {
  files run .ci/run '*.sh' | xargs shellcheck --external-sources
}

lint_python() {
  files '*.py' | xargs -r /usr/bin/python3 -m flake8
  # Each folder with a mypy.ini is typed source.
  local config
  for config in $(files '*mypy.ini'); do
    /usr/bin/python3 -m mypy --config-file "$config" --cache-dir build/mypy
  done
}

# The build joins sources into a few translation units, so the large headers are read once a unit.
lint_tidy() {
  build safegap_proto
  jq -r '.[].file' build/compile_commands.json | grep -v '\.pb\.cc$' | grep -E "${1:-.}" | sort -u |
    xargs -P "$(nproc)" -n 1 clang-tidy -p build --quiet --config-file=.clang-tidy \
      --header-filter="^$PWD/(base|core|proto|server|client|tests)/" \
      --extra-arg=-Wno-unknown-warning-option --extra-arg=-Wno-missing-braces \
      --extra-arg=-fno-caret-diagnostics
}

install_packages build test lint
(($# > 0)) || set -- format proto shell python tidy
while (($# > 0)); do
  echo "lint: $1"
  case $1 in
    tidy) lint_tidy "${2:-}"; break ;;
    format | proto | shell | python) "lint_$1" ;;
    *) echo "./run lint: no linter is called '$1'" >&2; exit 2 ;;
  esac
  shift
done
