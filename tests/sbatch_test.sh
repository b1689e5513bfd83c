#!/bin/bash
# sbatch_test.sh PROGRAM: what tools/separate.sbatch makes of its arguments and of Slurm's variables.
set -euo pipefail
script=$(cd "$(dirname "$0")/../tools" && pwd)/separate.sbatch
program=$(realpath "$1")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
printf '#!/bin/sh\nprintf "[%%s]" "$@"\n' >show
chmod +x show

# task 'VARIABLE=VALUE...' ARGUMENT...
task() {
  read -ra variables <<<"$1"
  env -i PATH="$PATH" UNWEAVE=./show SLURM_ARRAY_TASK_ID=0 "${variables[@]}" bash "$script" 1 "${@:2}"
}
# expect ADDED 'VARIABLE=VALUE...' ARGUMENT...: the arguments are passed on as they are, behind ADDED.
expect() {
  local wanted got
  wanted="[separate][--shard][0/1]$1$(./show "${@:3}")"
  got=$(task "${@:2}")
  [ "$got" = "$wanted" ] || { printf 'with %s\nwanted %s\ngot    %s\n' "$2" "$wanted" "$got" >&2 && false; }
}

# A GPU that cannot be used, as on an old driver: the task fails, and leaves no stems.
ffmpeg -loglevel error -f lavfi -i anoisesrc=a=0.3:seed=1 -t 1 -ar 8000 noise.wav
ln -s "$program" unweave
no_gpu_works="UNWEAVE=./unweave SLURM_GPUS_ON_NODE=1 CUDA_VISIBLE_DEVICES=-1"
if task "$no_gpu_works" noise.wav --method hpss -o stems 2>complaint; then
  echo "a task that was given a GPU computed on the CPU" >&2
  exit 1
fi
grep -e '--backend cuda: ' complaint
test ! -e stems/noise
task "$no_gpu_works" --method hpss -o stems --backend=cpu -- noise.wav
test -s stems/noise/harmonic.wav

for given in SLURM_GPUS_ON_NODE=2 SLURM_JOB_GPUS=0 SLURM_JOB_GPUS=2,3 SLURM_SHARDS_ON_NODE=1; do
  expect '[--backend][cuda]' "$given" in
  expect '' "$given" in --backend cpu
  expect '' "$given" --backend=auto in
done
for none in SLURM_JOB_ID=1 SLURM_GPUS_ON_NODE=0 SLURM_JOB_GPUS= SLURM_JOB_GPUS=NoDevFiles \
  CUDA_VISIBLE_DEVICES=0; do
  expect '' "$none" in
done

job="SLURM_GPUS_ON_NODE=1 SLURM_CPUS_PER_TASK=8 SLURM_MEM_PER_NODE=1000"
everything='[--backend][cuda][--threads][8][--max-memory][500M]'
expect "$everything" "$job" 'a --backend b' 'live -jazz' 'c --max-memory d' 'e --overwrite f'
expect "$everything" "$job" --list -jobs.txt -o --backend
expect "$everything" "$job" -- --backend=cpu -j2 --max-memory --overwrite
expect '[--backend][cuda]' "$job" in -j2 --max-memory 1G
expect '[--backend][cuda]' "$job" in --threads=2 --max-memory=1G
expect '[--max-memory][400M]' "SLURM_MEM_PER_CPU=200 SLURM_CPUS_ON_NODE=4" in
expect '[--backend][cuda][--threads][16][--max-memory][1000M]' \
  "SLURM_GPUS_ON_NODE=2 SLURM_CPUS_PER_GPU=8 SLURM_MEM_PER_GPU=1000" in
for flag in --overwrite --overwrite=true; do
  task "$job" in "$flag" 2>complaint && exit 1
  grep -q 'would start again' complaint
done
