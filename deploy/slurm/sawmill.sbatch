#!/bin/bash
# Solves one problem on a Slurm allocation, over as many requeues as it takes:
#
#   sbatch --nodes=8 --time=24:00:00 deploy/slurm/sawmill.sbatch STATE_DIR grid 26
#
# STATE_DIR must be on a file system that all the nodes share. The answer ends up in count.txt
# there, beside certificate.json. The same line again carries on with the same run.
# docs/deploy.md lists the environment variables.
#
#SBATCH --job-name=sawmill
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --requeue
#SBATCH --no-kill
#SBATCH --open-mode=append
# The warning must leave time to finish a pass and to write the table.
#SBATCH --signal=B:USR1@900

set -euo pipefail

if (($# < 2)); then
    echo "usage: sbatch [OPTIONS] sawmill.sbatch STATE_DIR PROBLEM..." >&2
    exit 2
fi
state=$(realpath -m -- "$1")
shift
sawmill=${SAWMILL:-$(command -v sawmill || echo "$PWD/target/release/sawmill")}
export SAWMILL_ACCESS=$state/access.json
read -ra coordinator_options <<<"${SAWMILL_COORDINATOR_OPTIONS:-}"
read -ra worker_options <<<"${SAWMILL_WORKER_OPTIONS:-}"
coordinator='' workers='' waiter='' warned=''

is_alive() { [[ -n $1 ]] && kill -0 "$1" 2>/dev/null; }

# Workers checkpoint on SIGTERM. The coordinator goes last, to take what they hand in.
stop_all() {
    if is_alive "$workers"; then scancel --signal=TERM "$SLURM_JOB_ID" || true; fi
    while is_alive "$workers"; do sleep 1; done
    for process in "$waiter" "$coordinator"; do
        if is_alive "$process"; then kill "$process"; fi
    done
    wait || true
}

# --requeue covers node failures and pre-emption, but not the time limit.
requeue() {
    echo "sawmill: $1; checkpointing and requeueing" >&2
    stop_all
    scontrol requeue "$SLURM_JOB_ID"
    exit 0
}

trap stop_all EXIT
trap 'warned=yes' USR1
trap 'exit 143' TERM

"$sawmill" coordinator --state "$state" "${coordinator_options[@]}" &
coordinator=$!
until sleep 1 && "$sawmill" status >/dev/null 2>&1 && is_alive "$coordinator"; do
    is_alive "$coordinator" || exit 1
done

run=$("$sawmill" submit "$@" --request-id "slurm-$(printf '%s\n' "$@" | cksum | tr ' ' -)")
"$sawmill" retry "$run" >/dev/null
echo "sawmill: run $run; watch it with: $sawmill status $run --watch --access $SAWMILL_ACCESS" >&2

# Some versions of srun do not inherit --cpus-per-task.
cores=(--whole)
if [[ -n ${SLURM_CPUS_PER_TASK:-} ]]; then cores=(-c "$SLURM_CPUS_PER_TASK"); fi
srun --no-kill --kill-on-bad-exit=0 --wait=0 --label --ntasks="$SLURM_JOB_NUM_NODES" --ntasks-per-node=1 \
    --cpu-bind=none "${cores[@]}" \
    "$sawmill" worker --checkpoints "${SAWMILL_CHECKPOINTS:-$state/checkpoints}" "${worker_options[@]}" &
workers=$!

"$sawmill" result "$run" --wait --certificate "$state/certificate.json" >"$state/count.partial" &
waiter=$!

served_at=$SECONDS ever_connected=0
while is_alive "$waiter"; do
    if [[ -n $warned ]]; then requeue "the time limit is near"; fi
    is_alive "$coordinator" || requeue "the coordinator has stopped"
    status=$("$sawmill" status "$run" --json 2>/dev/null) || status=''
    connected=$({ grep -o '"simd":' <<<"$status" || true; } | wc -l)
    if ((connected > ever_connected)); then ever_connected=$connected; fi
    if [[ $status != *'"needs_more_workers":true'* ]]; then served_at=$SECONDS; fi
    # An allocation that cannot hold the table is not left to idle until its time limit.
    if ((SECONDS - served_at > ${SAWMILL_STARVED_SECONDS:-180})); then
        if ((connected < ever_connected)); then requeue "too few nodes are left"; fi
        "$sawmill" status "$run" >&2
        exit 1
    fi
    sleep 2 &
    wait $! || true
done

wait "$waiter"
mv "$state/count.partial" "$state/count.txt"
cat "$state/count.txt"
