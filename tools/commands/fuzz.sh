#!/usr/bin/env bash
# Fuzzes under ASan and UBSan: `./run fuzz [SECONDS [NAME...]]`, each fuzzer for 60 s by default.
source tools/common.sh

seconds=${1:-60}
if [[ ! $seconds =~ ^[1-9][0-9]*$ ]]; then
  echo "usage: ./run fuzz [SECONDS [NAME...]]" >&2
  exit 2
fi
install_packages build fuzz
folder=build/fuzz
sanitizers=address,undefined,float-cast-overflow
cmake --preset default -B $folder --log-level=WARNING -DSAFEGAP_FUZZ=ON -DSAFEGAP_WERROR=OFF \
  -DCMAKE_C_COMPILER=clang -DCMAKE_CXX_COMPILER=clang++ \
  -DCMAKE_CXX_FLAGS_RELEASE="-O1 -DNDEBUG -gline-tables-only" \
  -DCMAKE_CXX_FLAGS="-fsanitize=fuzzer-no-link,$sanitizers -fno-sanitize-recover=all" >&2

# A fuzzer is any program whose name ends in _fuzzer.
names=("${@:2}")
if ((${#names[@]} == 0)); then
  mapfile -t names < <(ninja -C $folder -t targets all | sed -n 's|^bin/\(.*\)_fuzzer: .*|\1|p')
fi
cmake --build $folder --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}" \
  --target "${names[@]/%/_fuzzer}" >&2
for name in "${names[@]}"; do
  echo "fuzz: $name"
  mkdir -p "$folder/corpus/$name"
  "$folder/bin/${name}_fuzzer" "$folder/corpus/$name" -max_total_time="$seconds" -timeout=20 \
    -len_control=0 -max_len=2048 -verbosity=0 -print_final_stats=1 -artifact_prefix="$folder/$name-"
done
