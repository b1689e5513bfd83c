#!/bin/bash
# portable_test.sh CMAKE BUILD_DIR: the archive is small, needs nothing outside itself, and validates.
set -euo pipefail
"$1" --build "$2" --target portable
archive=$2/unweave-portable.tar.gz
test "$(stat -c %s "$archive")" -lt 50000000

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
place="$scratch/a folder"
mkdir "$place"
tar -xzf "$archive" -C "$place"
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
