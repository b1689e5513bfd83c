#!/bin/bash
# One shard of a corpus for each task of a Slurm job array:
#
#   sbatch --array=0-15 --gpus=1 --cpus-per-task=8 --mem=16G --time=4:00:00 \
#     tools/separate.sbatch 16 --list corpus.jsonl -o stems
#
# The first argument is the number of shards, and the others go to `unweave separate`. The number is
# not taken from the array, so that --array=3,7 runs the same two shards again. UNWEAVE names the
# program if it is not in PATH. Without --backend, a task that was given GPUs uses them or fails.
#
#SBATCH --job-name=unweave
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@120
set -u
most_restarts=100

refuse() {
  echo "separate.sbatch: $1" >&2
  exit 2
}
[[ ${1:-} =~ ^[1-9][0-9]*$ ]] || refuse "the first argument must be the number of shards"
[ -n "${SLURM_ARRAY_TASK_ID:-}" ] || refuse "submit it with --array=0-$(($1 - 1))"
arguments=(--shard "$SLURM_ARRAY_TASK_ID/$1")

has_backend='' has_threads='' has_memory='' is_path=''
for word in "${@:2}"; do
  if [ -n "$is_path" ]; then
    is_path=''
    continue
  fi
  case $word in
    --) break ;;
    -o | --output | --list | --root) is_path=yes ;;
    --overwrite | --overwrite=*) refuse "--overwrite would start again at every requeue" ;;
    --backend | --backend=*) has_backend=yes ;;
    --threads | --threads=* | -j*) has_threads=yes ;;
    --max-memory | --max-memory=*) has_memory=yes ;;
  esac
done

# Left to itself, the program takes the CPU where no GPU works, and the job would hold its GPUs idle.
# CUDA_VISIBLE_DEVICES proves nothing: a job without GPUs may inherit it from the submitting shell.
was_given_gpus() {
  [[ ${SLURM_GPUS_ON_NODE:-0} != 0 || ${SLURM_SHARDS_ON_NODE:-0} != 0 ||
    ${SLURM_JOB_GPUS:-NoDevFiles} != NoDevFiles ]]
}
if [ -z "$has_backend" ] && was_given_gpus; then
  arguments+=(--backend cuda)
fi

# Not every cluster confines a job to the cores and the memory that it asked for.
gpus=${SLURM_GPUS_ON_NODE:-1}
threads=${SLURM_CPUS_PER_TASK:-$((${SLURM_CPUS_PER_GPU:-0} * gpus))}
if [[ $threads -gt 0 && -z $has_threads ]]; then
  arguments+=(--threads "$threads")
fi
megabytes=${SLURM_MEM_PER_NODE:-$((${SLURM_MEM_PER_CPU:-0} * ${SLURM_CPUS_ON_NODE:-1} + ${SLURM_MEM_PER_GPU:-0} * gpus))}
if [[ $megabytes -gt 0 && -z $has_memory ]]; then
  arguments+=(--max-memory "$((megabytes / 2))M")
fi

# Slurm warns only this shell of the time limit, and a shell takes signals only while it waits.
child='' warned=''
trap 'warned=yes; kill -USR1 $child 2>/dev/null' USR1
trap 'kill -TERM $child 2>/dev/null' TERM
"${UNWEAVE:-unweave}" separate "${arguments[@]}" "${@:2}" &
child=$!
while kill -0 "$child" 2>/dev/null; do wait "$child"; done
wait "$child"
status=$?

# After SIGTERM, Slurm has itself decided whether the task runs again.
if [[ -n $warned && $status -gt 128 && ${SLURM_RESTART_COUNT:-0} -lt $most_restarts ]]; then
  scontrol requeue "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID"
fi
exit "$status"
