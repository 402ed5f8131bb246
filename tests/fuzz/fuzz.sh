#!/usr/bin/env bash
# Fuzzes the readers under AddressSanitizer and UBSan. The rest of core comes from the plain
# build, so it needs `./run build && ./run install fuzz`.
#
#   tests/fuzz/fuzz.sh [SECONDS [EXTENSION...]]    each format for 30 seconds by default
#
# The corpus and any findings stay in build/fuzz.
set -euo pipefail
cd "$(dirname "$0")/../.."

seconds=${1:-30}
out=build/fuzz
sources=(tests/fuzz/readers_fuzz.cc core/base/{data,parallel}.cc core/columns/coordinates.cc
  core/geometry/lat_long.cc core/mesh/check.cc)
for source in core/io/*.cc; do
  [[ $source == core/io/writ* || $source == core/io/digits.cc ]] || sources+=("$source")
done
read -ra includes <<<"$(pkg-config --cflags OpenEXR)"
read -ra libraries <<<"$(pkg-config --libs OpenEXR libpng libjpeg libtiff-4 fmt tbb libhwy libhwy-contrib)"
libraries=(build/core/libnesots_core.a "${libraries[@]}" -ldraco -lmeshoptimizer -lqhull_r)
sanitize=(-g1 -O1 '-fsanitize=fuzzer,address,undefined' -fno-sanitize-recover=all)

mkdir -p "$out/objects"
objects=()
for source in "${sources[@]}"; do
  objects+=("$out/objects/${source##*/}.o")
  ccache clang++-19 -std=c++20 "${sanitize[@]}" -D_GLIBCXX_ASSERTIONS -I. -Icore/include \
    "${includes[@]}" -c "$source" -o "${objects[-1]}"
done
clang++-19 "${sanitize[@]}" "${objects[@]}" "${libraries[@]}" -o "$out/readers_fuzz"

/usr/bin/python3 -B tests/fuzz/seeds.py "$out/corpus"
extensions=("${@:2}")
((${#extensions[@]})) || mapfile -t extensions < <(ls "$out/corpus")
status=0
for extension in "${extensions[@]}"; do
  log=$out/$extension.log
  if NESOTS_FUZZ_EXTENSION=$extension "$out/readers_fuzz" "$out/corpus/$extension" \
    -max_total_time="$seconds" -max_len=4096 -timeout=10 -malloc_limit_mb=1100 \
    -artifact_prefix="$out/$extension-" 2>"$log"; then
    echo "$extension: $(tail -n 1 "$log")"
  else
    echo "$extension: FAILED, see $log"
    status=1
  fi
done
exit "$status"
