#!/bin/bash
# search_path_test.sh CMAKE BUILD_DIR: nothing that is built or installed looks for its libraries in
# the working folder, as an empty or a relative entry of its RPATH or RUNPATH would make it.
set -euo pipefail
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
for component in main cuda python; do
  "$1" --install "$2" --component $component --prefix "$scratch/$component" >/dev/null
done

status=0 paths=0
while IFS= read -r -d '' file; do
  path=$(readelf --dynamic "$file" 2>/dev/null | sed -nE 's/.*\((RPATH|RUNPATH)\).*\[(.*)\]$/:\2:/p') || continue
  [ -z "$path" ] || paths=$((paths + 1))
  if [[ $path =~ :[^/$] ]]; then
    echo "$file looks in ${path:1:-1}" >&2
    status=1
  fi
done < <(find "$scratch" -type f -print0
  find "$2" -maxdepth 2 -type f \( -name unweave -o -name '*.so*' \) -print0)
test $paths -gt 0
exit $status
