#!/bin/bash
# layers_test.sh CMAKE: the check that the build runs passes an include that points down, and no other.
set -euo pipefail
cmake=$1
layers=$(dirname "$0")/../cmake/layers.cmake
root=$(mktemp -d)
trap 'rm -rf "$root"' EXIT

passes() {
  rm -rf "${root:?}"/*
  mkdir -p "$root/$(dirname "$1")"
  echo "#include $2" >"$root/$1"
  "$cmake" -DROOT="$root" -P "$layers" 2>/dev/null
}
fails() {
  ! passes "$@" || { echo "$1 may include $2" >&2 && exit 1; }
}

passes host/methods/a.cpp '"host/core/a.hpp"'
passes tools/a.cpp '"unweave/a.hpp"'
fails host/core/a.cpp '"host/methods/a.hpp"'
fails host/core/a.cpp '<host/methods/a.hpp>'
fails host/io/audio/a.hpp '"../lists/a.hpp"'
fails host/methods/a.cpp '"kernels/cpu/backend.hpp"'
fails kernels/reference/a.cpp '"kernels/cpu/a.hpp"'
fails kernels/reference/a.cpp '"kernels/voice_formulas.hpp"'
fails kernels/reference/a.cpp '"kernels/arrays/a.hpp"'
passes tools/a.cpp '"host/system/a.hpp"'
fails tools/a.cpp '"host/core/a.hpp"'
fails host/loose.cpp '<vector>'
