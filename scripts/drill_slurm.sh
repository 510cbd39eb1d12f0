#!/bin/bash
# Runs deploy/slurm/sawmill.sbatch, unchanged, on a real two-node Slurm: a sliced grid, through
# the time-limit warning and a requeue, to the published count.
#
# Needs root and Debian's slurmctld, slurmd, slurm-client and munge. Everything runs in private
# namespaces, so it touches no network and no Slurm of the machine's, and leaves no process behind.
set -euo pipefail
root=$(realpath "$(dirname "$0")/..")
export SAWMILL=${SAWMILL:-$root/target/release/sawmill}
n=${1:-19}

if (($$ != 1)); then
    exec timeout 20m unshare --net --uts --mount --pid --fork --kill-child --mount-proc bash "$0" "$@"
fi
ip link set lo up
# With 127.0.0.1 alone, Slurm's resolver finds no address family and fails even on that.
ip address add 127.0.0.2/8 dev lo
hostname localhost

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
chmod 755 "$work"
cd "$work"
mkdir controller one two
export SLURM_CONF=$work/slurm.conf
cat >slurm.conf <<EOF
ClusterName=drill
SlurmctldHost=localhost
SlurmUser=root
AuthInfo=socket=$work/munge.socket,cred_expire=5
StateSaveLocation=$work/controller
SlurmdSpoolDir=$work/%n
SlurmctldPidFile=$work/controller.pid
SlurmdPidFile=$work/%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=one NodeHostname=localhost Port=17001 CPUs=1 RealMemory=2000
NodeName=two NodeHostname=localhost Port=17002 CPUs=1 RealMemory=2000
PartitionName=all Nodes=one,two Default=YES State=UP
EOF

await() {
    local what=$1 deadline=$((SECONDS + 600))
    shift
    until "$@" >/dev/null 2>&1; do
        if ((SECONDS > deadline)) || scontrol show job 1 2>/dev/null | grep -q JobState=FAILED; then
            tail -n 30 ./*.log >&2
            echo "FAILED: gave up waiting until $what" >&2
            exit 1
        fi
        sleep 0.5
    done
}
job_is() { scontrol show job 1 | grep "$1"; }

(umask 077 && head -c 128 /dev/urandom >munge.key)
munged --foreground --force --key-file="$work/munge.key" --socket="$work/munge.socket" \
    --pid-file="$work/munge.pid" --seed-file="$work/munge.seed" >munge.log 2>&1 &
sleep 1
slurmctld -D >controller.log 2>&1 &
for node in one two; do slurmd -D -N "$node" >"$node.log" 2>&1 & done

await "Slurm takes the job" sbatch --nodes=2 --time=60 --output=job.log \
    "$root/deploy/slurm/sawmill.sbatch" state grid "$n" --slices 2
await "a modulus is done" grep "done in" job.log
# Now the end is nearer than the batch file's warning time, so Slurm itself sends the signal.
scontrol update JobId=1 TimeLimit=10
await "the job is requeued" job_is Restarts=1
await "the job waits again" job_is JobState=PENDING
scontrol update JobId=1 TimeLimit=60
await "the job is done" job_is JobState=COMPLETED

published=$(awk -F'\t' -v n="$n" '$1 == "paths" && $2 == n && $3 == n { print $4 }' "$root/tests/data/grid-counts.tsv")
grep -E "sawmill: |checkpoint" job.log
grep -q "resumed from the checkpoint" job.log
[[ $(cat state/count.txt) == "$published" ]]
"$SAWMILL" verify state/certificate.json >/dev/null
echo "the published count for n = $n, after one warning and one requeue"
