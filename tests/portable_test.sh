#!/bin/bash
# portable_test.sh CMAKE BUILD_DIR [PYTHON]: the archive is small, needs nothing outside itself, validates,
# and finds NVIDIA's libraries where they get installed and nowhere else.
set -euo pipefail
"$1" --build "$2" --target portable
archive=$2/unweave-portable.tar.gz
test "$(stat -c %s "$archive")" -lt 50000000

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
place="$scratch/a folder"
mkdir "$place"
tar -xzf "$archive" -C "$place"
cmp "$(dirname "$0")/../tools/separate.sbatch" "$place/unweave/separate.sbatch"
test -x "$place/unweave/separate.sbatch"
if readelf --dynamic "$place"/unweave/lib*/* | grep -E '\((RPATH|RUNPATH)\)'; then
  echo "a file of the archive has a search path of its own" >&2
  exit 1
fi
if [ -n "$(find "$place" -name 'libcu*')" ]; then
  echo "the archive holds one of NVIDIA's libraries" >&2
  exit 1
fi

LD_DEBUG=libs LD_DEBUG_OUTPUT="$scratch/loaded" "$place/unweave/unweave" validate --backend cpu
# The log starts with the launcher's own shell. The program's part starts with its first library.
log=$(grep -l libsndfile "$scratch"/loaded.*)
loaded=$(sed -n '/find library=libsndfile/,$p' "$log" | grep 'calling init:')
test -n "$loaded"
if grep -vF "$place/unweave/lib/" <<<"$loaded"; then
  echo "these libraries came from outside the archive" >&2
  exit 1
fi

# The Python package takes the archive's libraries, and the C library of its interpreter.
if [ -d "$place/unweave/python" ] && [ -n "${3:-}" ]; then
  PYTHONPATH=$place/unweave/python "$3" -B - "$place/unweave" <<'END'
import sys, numpy, unweave
assert unweave.stft(numpy.ones(99, "float32"), window=16).size > 0
loaded = open("/proc/self/maps").read()
assert f"{sys.argv[1]}/lib/libsndfile" in loaded and f"{sys.argv[1]}/lib/libc." not in loaded
END
fi

# Without a driver, that would be the one complaint.
echo | c++ -x c++ -shared - -o "$place/unweave/lib/libcuda.so.1"
# plant FOLDER NAME...: empty libraries, which the loader names in its complaint if it tries them.
plant() { mkdir -p "$1" && (cd "$1" && touch "${@:2}"); }
devices() { env -i PATH=/usr/bin:/bin HOME="$scratch/home" "$@" "$place/unweave/unweave" devices; }
module=$place/unweave/lib/libunweave_cuda.so
nvidia=()
[ ! -f "$module" ] || mapfile -t nvidia < <(patchelf --print-needed "$module" | grep ^libcu)

plant "$scratch/working" libunweave_cuda.so "${nvidia[@]}"
cd "$scratch/working"
for path in "" : /nowhere: :/nowhere /nowhere::/nowhere '/nowhere;'; do
  report=$(devices LD_LIBRARY_PATH="$path")
  if grep 'too short' <<<"$report"; then
    echo "with LD_LIBRARY_PATH=$path, a library was taken from the working folder" >&2
    exit 1
  fi
done

cp -r "$place" "$scratch/a:folder"
complaint=$("$scratch/a:folder/unweave/unweave" --version 2>&1) && exit 1
grep -q 'holds a colon' <<<"$complaint"

[ -f "$module" ] || exit 0
# The module's sources are whole, and need none of the other libraries. Compiling them takes minutes.
sources=$place/unweave/cuda-source
PKG_CONFIG_LIBDIR=/nowhere "$1" -S "$sources" -B "$scratch/module" -G Ninja >/dev/null
ninja -C "$scratch/module" -n libunweave_cuda.so >/dev/null
grep -rhoP '^#include "\K[^"]+' "$sources" | sort -u | while read -r header; do
  test -f "$sources/$header" || test -f "$sources/include/$header" ||
    test -f "$scratch/module/generated/$header" || { echo "the archive lacks $header" >&2 && false; }
done

prefix="$scratch/a prefix"
# expect_found FOLDER_BELOW_PREFIX VARIABLE=VALUE. The folder's libsndfile must not be taken.
expect_found() {
  rm -rf "$prefix"
  plant "$prefix/$1" libsndfile.so.1 "${nvidia[@]}"
  mkdir "$prefix/bin" && ln -s /bin/false "$prefix/bin/python3"
  report=$(devices "$2")
  grep -qF "$prefix/$1/libcu" <<<"$report" || { echo "$2 did not lead to $1: $report" >&2 && false; }
}
packages=lib/python3.12/site-packages/nvidia
expect_found lib64 CUDA_HOME="$prefix"
expect_found lib CUDA_PATH="$prefix"
expect_found anywhere LD_LIBRARY_PATH="/nowhere:$prefix/anywhere"
expect_found lib CONDA_PREFIX="$prefix"
expect_found targets/x86_64-linux/lib CONDA_PREFIX="$prefix"
expect_found $packages/cu13/lib CONDA_PREFIX="$prefix"
expect_found $packages/cublas/lib VIRTUAL_ENV="$prefix"
expect_found $packages/cufft/lib PATH="$prefix/bin:/usr/bin:/bin"
expect_found .local/$packages/cu13/lib HOME="$prefix"
