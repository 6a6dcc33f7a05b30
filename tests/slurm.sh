#!/usr/bin/env bash
# Tests examples/studies/slurm.sh on a one-node Slurm cluster of its own: submits a study, cancels it, submits the
# unfinished tasks again and merges. The result must be that of one plain run.
#
# It needs root, hjmkit on the PATH, and Debian's slurmctld, slurmd, slurm-client and munge. CI does not run it.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
chmod 755 "$scratch"
cd "$scratch"
trap 'scancel --me || true; kill $(jobs -p); wait; rm -rf "$scratch"' EXIT

node=$(hostname -s)
mkdir state spool
export SLURM_CONF=$scratch/slurm.conf
cat >slurm.conf <<END
ClusterName=test
SlurmctldHost=$node(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
AuthInfo=socket=$scratch/munge.socket
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=$node NodeAddr=127.0.0.1 CPUs=8 RealMemory=4000
PartitionName=all Nodes=$node Default=YES
END
mungekey --create --keyfile munge.key
munged --foreground --force --key-file munge.key --socket "$scratch/munge.socket" --seed-file seed --pid-file munged.pid 2>munged.log &

# Waits up to five minutes for a command to succeed.
await() {
    for _ in $(seq 3000); do
        eval "$1" && return
        sleep 0.1
    done
    echo "error: gave up waiting for: $1" >&2
    tail -n 20 ./*.log >&2
    exit 1
}
await '[ -S munge.socket ]'
slurmctld -D 2>slurmctld.log &
slurmd -D 2>slurmd.log &
await 'sinfo --noheader 2>/dev/null | grep -q "idle "'

for year in 1970 1974 1978; do
    hjmkit data "$project/examples/data/us_mcculloch_kwon.csv" --from $year -o "from$year.csv" 2>/dev/null
done
plan="from1970.csv from1974.csv from1978.csv --factors 2 --max-states 4 --no-benchmarks"
submit() {
    sbatch --parsable "$@" "$project/examples/studies/slurm.sh" 3 $plan
}
is_done='[ -z "$(squeue --noheader)" ]'

submit --array=1 >/dev/null
await "$is_done"
[ "$(ls shards/1 | tr '\n' ' ')" = "01_from1970 study.json " ]
echo "a lone task did its own shard only"

job=$(submit --array=2,3)
await 'ls shards/2/*/02_*.json shards/3/*/02_*.json >/dev/null 2>&1'
scancel "$job"
await "$is_done"
saved=$(ls shards/[23]/*/*.json)
[ "$(wc -w <<<"$saved")" -lt 12 ]
before=$(stat -c '%n %y' $saved)
echo "the cancelled tasks had saved $(wc -w <<<"$saved") of their 12 fits"

job=$(submit --array=2,3)
sbatch --wait --dependency="afterok:$job" --wrap "hjmkit study $plan --dir work --merge shards/* -o merged.json" >/dev/null
[ "$(stat -c '%n %y' $saved)" = "$before" ] && [ "$(ls shards/*/*/*.json | wc -l)" = 18 ]
hjmkit study $plan -o plain.json 2>/dev/null
cmp merged.json plain.json
echo "passed: no saved fit was made again, and the merge equals one plain run"
