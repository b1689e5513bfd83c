#!/bin/bash
# Runs tools/separate.sbatch on a Slurm of its own, on this machine's loopback interface. One task is
# requeued half-way, as by pre-emption, and the other is warned of its time limit. The result must
# have the bytes of an undisturbed run. Then a job is given a GPU that does not work, and must fail.
# It needs root and build/unweave, and takes a minute or two.
set -euo pipefail
cd "$(dirname "$0")/.."
project=$PWD
scripts/install-packages slurm-wlm sox
# The daemons bind to the address of the machine's name.
address=$(getent ahostsv4 "$(hostname)" | awk '{ print $1; exit }')
[[ $address == 127.* ]] || { echo "$(hostname) must be a loopback address in /etc/hosts" >&2 && exit 2; }
work=$(mktemp -d)
chmod 755 "$work"
cd "$work"
export SLURM_CONF=$work/slurm.conf UNWEAVE=$project/build/unweave
daemons=()
finish() {
  status=$?
  [ $status -eq 0 ] || tail -n 20 ./*.log ./*.out
  [ -z "${job:-}" ] || scancel "$job" 2>/dev/null || true
  kill "${daemons[@]}" 2>/dev/null || true
  wait
  rm -rf "$work"
  exit $status
}
trap finish EXIT

# until_true WHAT COMMAND...
until_true() {
  for _ in $(seq 1800); do
    if "${@:2}"; then return; fi
    sleep 0.1
  done
  echo "gave up waiting until $1" >&2
  return 1
}

host=$(hostname -s)
cat >slurm.conf <<CONF
ClusterName=test
SlurmctldHost=$host($address)
SlurmctldPort=${UNWEAVE_SLURM_PORT:-26817}
SlurmdPort=$((${UNWEAVE_SLURM_PORT:-26817} + 1))
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthType=auth/munge
AuthInfo=socket=$work/munge.socket,cred_expire=5
ProctrackType=proctrack/pgid
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1,batch_sched_delay=0
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
GresTypes=gpu
NodeName=$host NodeAddr=$address CPUs=2 RealMemory=2000 Gres=gpu:1
PartitionName=all Nodes=ALL Default=YES State=UP
CONF
touch gpu0
echo "Name=gpu File=$work/gpu0" >gres.conf
mkdir state spool
mungekey --keyfile=munge.key
munged --foreground --force --key-file="$work/munge.key" --socket="$work/munge.socket" \
  --pid-file="$work/munge.pid" --seed-file="$work/munge.seed" >munged.log 2>&1 &
daemons+=($!)
until_true "munge listens" test -S munge.socket
slurmctld -D >slurmctld.log 2>&1 &
daemons+=($!)
slurmd -D >slurmd.log 2>&1 &
daemons+=($!)
is_idle() { [ "$(sinfo -h -o %t 2>/dev/null)" = idle ]; }
until_true "the node is up" is_idle
for port in 0 1; do
  listening=$(printf '7F:%04X' $((${UNWEAVE_SLURM_PORT:-26817} + port)))
  grep -q "$listening 00000000:0000 0A" /proc/net/tcp || { echo "not on loopback" >&2 && false; }
done

mkdir in
for i in $(seq 100 179); do
  sox -R -n -r 16000 -c 1 "in/$i.wav" synth 4 pluck $((2 * i)) synth 4 pinknoise mix gain -6
done
"$UNWEAVE" separate in -o stems --backend cpu
mv stems expected

job=$(sbatch --parsable --array=0-1 --cpus-per-task=1 --mem=600M "$project/tools/separate.sbatch" 2 \
  in -o stems --backend cpu)
until_true "task 0 is half-way" test -d stems/115
scontrol requeue "${job}_0"
until_true "task 1 is half-way" test -d stems/155
scancel --batch --signal=USR1 "${job}_1"
has_ended() { [ -z "$(squeue -h -j "$job" 2>/dev/null)" ]; }
until_true "the job has ended" has_ended

for task in 0 1; do
  cat "slurm-${job}_$task.out"
  scontrol show job "${job}_$task" | grep -q 'Restarts=1 .*ExitCode=0:0'
  grep -q 'stopped by signal' "slurm-${job}_$task.out"
  grep -qE ' [1-9][0-9]* done, [1-9][0-9]* skipped, 0 failed' "slurm-${job}_$task.out"
done
"$UNWEAVE" separate in -o stems --backend cpu --json | grep -q '"skipped":80'
diff -r expected stems
echo "Both tasks were requeued, and the stems have the bytes of an undisturbed run."

# The GPU is a plain file. Should the machine have a real one, the job does not see it.
printf '#!/bin/sh\nCUDA_VISIBLE_DEVICES=-1 exec "%s" "$@"\n' "$UNWEAVE" >blind
chmod +x blind
short_job() {
  job=$(UNWEAVE=$work/blind sbatch --parsable --array=0 --mem=600M "$@" \
    "$project/tools/separate.sbatch" 1 in/100.wav -o short)
  until_true "the job has ended" has_ended
}
for request in --gpus=1 --gres=gpu:1; do
  short_job $request
  grep -e '--backend cuda: ' "slurm-${job}_0.out"
  test ! -e short/100
done
short_job
test -d short/100
echo "A job with a useless GPU failed, and a job without one took the CPU."
