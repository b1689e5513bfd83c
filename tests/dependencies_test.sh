#!/bin/bash
# dependencies_test.sh CMAKE: a conda environment supplies every library that it holds, or none.
# The environment is a mock. conda_test.sh builds in real ones.
set -euo pipefail
cmake=$1
project=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(realpath "$(mktemp -d)")
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
conda=$scratch/conda
mkdir -p probe "$conda"/{bin,conda-meta,include,lib/pkgconfig,lib/cmake/{fmt,eigen3}}

# One library that pkg-config finds, two that CMake finds, and an iconv outside the C library.
printf 'Name: soxr\nDescription: mock\nVersion: 99\nLibs: -L%s -lsoxr\n' "$conda/lib" \
  >"$conda/lib/pkgconfig/soxr.pc"
printf '#include <stddef.h>\ntypedef void* iconv_t;\n#define iconv_open libiconv_open\n' \
  >"$conda/include/iconv.h"
touch "$conda"/lib/{libsoxr.so,libiconv.so,cmake/fmt/fmt-config.cmake,cmake/eigen3/Eigen3Config.cmake}
cat >"$conda/lib/cmake/eigen3/Eigen3ConfigVersion.cmake" <<'CMAKE'
set(PACKAGE_VERSION 5.0.1)
string(COMPARE EQUAL "${PACKAGE_FIND_VERSION_MAJOR}" 5 PACKAGE_VERSION_COMPATIBLE)
CMAKE
printf '#!/bin/sh\necho %s\n' "$conda" >"$conda/bin/python"
printf '#!/bin/sh\necho /usr\n' >python
chmod +x python "$conda/bin/python"

cat >probe/CMakeLists.txt <<CMAKE
cmake_minimum_required(VERSION 3.25)
project(probe LANGUAGES CXX)
include("$project/cmake/dependencies.cmake")
get_directory_property(link_options LINK_OPTIONS)
foreach(name soxr_LINK_LIBRARIES fmt_DIR Eigen3_DIR Iconv_LIBRARY link_options)
  if(\${name} MATCHES "$conda/")
    file(APPEND "$scratch/taken" "\${name} ")
  endif()
endforeach()
CMAKE

# expect TAKEN ACTIVE_ENVIRONMENT [CMAKE_OPTION...]. The environment is always in PATH.
expect() {
  rm -rf build && : >taken
  env -i PATH="$conda/bin:/usr/bin:/bin" CONDA_PREFIX="$2" \
    "$cmake" -S probe -B build -G Ninja "${@:3}" >/dev/null
  [ "$(<taken)" = "$1" ] || { echo "with '${*:2}', conda gave '$(<taken)', not '$1'" >&2 && false; }
}
everything="soxr_LINK_LIBRARIES fmt_DIR Eigen3_DIR Iconv_LIBRARY link_options "
expect "$everything" "$conda"
expect "$everything" "" -DUNWEAVE_PYTHON=ON -DPython_EXECUTABLE="$conda/bin/python"
expect "" "$conda" -DUNWEAVE_PYTHON=ON -DPython_EXECUTABLE="$scratch/python"
expect "" "$conda" -DUNWEAVE_CONDA=

# A library without its headers, and older than the system's.
touch "$conda/lib/libz.so.1.0.0"
ln -s libz.so.1.0.0 "$conda/lib/libz.so.1"
expect "$everything" "$conda" 2>complaint || true
grep -F "$conda/lib/libz.so.1.0.0" complaint
test ! -e build/build.ninja
