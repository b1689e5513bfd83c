#!/bin/bash
# sm_90_test.sh PTXAS PTX_FOLDER [ARCHITECTURES]: compiles the module's PTX as an H100's driver would. No kernel may
# spill, and those for reduced precision, and only those, hold matrix instructions. A
# build that names no architectures must hold that code itself, with line information.
set -euo pipefail
ptxas=$1 folder=$2
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# An instruction has 16 bytes, and the lowest 12 bits of HMMA's are 0x23c.
count_hmma() {
  readelf -SW "$1" 2>/dev/null | sed -nE 's/.* \.text\.\S+ +PROGBITS +\S+ (\S+) (\S+) .*/\1 \2/p' |
    while read -r offset size; do od -An -v -tx2 -w16 -j "0x$offset" -N "0x$size" "$1"; done |
    awk '$1 ~ /23c$/ { n++ } END { print n + 0 }'
}

for source in "$(dirname "$0")"/../kernels/cuda/*.cu; do
  name=$(basename "$source" .cu)
  # The newest architecture that sm_90 can take.
  for architecture in compute_90. compute_89. compute_86. compute_80. compute_75. ''; do
    ptx=$folder/$name.${architecture}ptx
    [ ! -f "$ptx" ] || break
  done
  if [ -z "${3:-}" ]; then
    ! grep -qF .entry "$ptx" || grep -q '^\s*\.loc' "$ptx"
    ls "$folder/$name".*sm_90.cubin >/dev/null
  fi
  "$ptxas" -arch sm_90 --warn-on-spills --warning-as-error "$ptx" -o "$scratch/code"
  found=$(count_hmma "$scratch/code")
  echo "$name: $found matrix instructions"
  if [[ $name == *_tensor ]]; then
    grep -q 'mma.sync.aligned.m16n8k8.*tf32' "$ptx"
    test "$found" -ge "$(grep -c mma.sync "$ptx")"
  else
    test "$found" -eq 0
  fi
done
