#!/bin/bash
# A sweep as a Slurm job array, with a job that merges its shards. Run it on the login node:
#
#     bash sweep.slurm FOLDER SHARDS SYSTEM [OPTIONS OF `foldline sweep`]
#     bash sweep.slurm plane 16 two_population --grid gammaE=0.75:3:46 --grid gammaI=1:3:41 -n 5000
#
# It writes FOLDER/sweep.json, .csv and .svg. All nodes must see FOLDER, and have foldline on PATH or in $FOLDLINE.
# If tasks run out of time, run the same line again: finished shards are kept, and the others resume.
# FOLDER is refused if its shards come from other options, another text of the model or another version of foldline.
# $SBATCH_PARTITION, $SBATCH_ACCOUNT and $SBATCH_TIMELIMIT apply to both jobs.
#
#SBATCH --job-name=foldline
#SBATCH --cpus-per-task=1
#SBATCH --time=01:00:00
set -euo pipefail
foldline=${FOLDLINE:-foldline}

# All that the shards depend on. Takes SHARDS SYSTEM [OPTIONS].
identity() {
    printf '%q\n' "$@"
    "$foldline" --version && "$foldline" show "$2" --source | cksum
}

# The shards of another sweep would pass for finished ones. Takes FOLDER SHARDS SYSTEM [OPTIONS].
check_folder() {
    local now
    now=$(identity "${@:2}")
    [[ -e $1/arguments ]] || echo "$now" >"$1/arguments"
    if [[ $(<"$1/arguments") != "$now" ]]; then
        echo "$1 holds another sweep: the options, the model or foldline's version have changed; name a new folder" >&2
        exit 2
    fi
}

case ${1:-} in
--shard)
    # The model may have been edited while this task was in the queue.
    check_folder "${@:2}"
    folder=$2 shards=$3
    shift 3
    result=$folder/shard-$SLURM_ARRAY_TASK_ID.json
    # A shard that was stopped has a result too, which counts the cells that are left.
    if [[ -e $result ]] && ! grep -q '"cells_left":[1-9]' "$result"; then
        exit 0
    fi
    exec "$foldline" sweep "$@" \
        --shard "$SLURM_ARRAY_TASK_ID/$shards" --threads "${SLURM_CPUS_PER_TASK:-1}" -o "$result"
    ;;
--merge)
    exec "$foldline" merge "$2"/shard-*.json -o "$2/sweep.json" -o "$2/sweep.csv" -o "$2/sweep.svg"
    ;;
*)
    if (($# < 3)) || [[ ! $2 =~ ^[1-9][0-9]*$ ]]; then
        echo "usage: bash $0 FOLDER SHARDS SYSTEM [OPTIONS]" >&2
        exit 2
    fi
    mkdir -p "$1"
    check_folder "$@"
    array=$(sbatch --parsable --array="0-$(($2 - 1))" --output="$1/shard-%a.log" "$0" --shard "$@")
    # After any ending, so that the merge names the shards that are missing.
    sbatch --dependency="afterany:${array%%;*}" --output="$1/merge.log" "$0" --merge "$1"
    ;;
esac
