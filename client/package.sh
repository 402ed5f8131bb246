#!/usr/bin/env bash
# Builds the Python package's wheel and the Blender add-on's archive: client/package.sh FOLDER
set -euo pipefail
out=$(realpath "$1")
cd "$(dirname "$0")/.."

# setuptools leaves files beside the sources, so it gets a copy.
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
cp -r --parents CMakeLists.txt proto/nesots client/python client/blender "$copy"
find "$copy" -name __pycache__ -prune -exec rm -r {} +
rm -f "$out"/nesots-*.whl
/usr/bin/python3 -m build --wheel --no-isolation --outdir "$out" "$copy/client/python" \
  &>"$copy/log" || { cat "$copy/log" >&2 && exit 1; }
/usr/bin/python3 -m zipfile --create "$out/nesots_scatter.zip" "$copy/client/blender/nesots_scatter"
ls "$out"/nesots-*.whl "$out/nesots_scatter.zip"
