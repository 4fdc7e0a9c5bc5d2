#!/bin/bash
# A sweep as a Slurm job array, with a job that merges its shards. Run it on the login node:
#
#     bash sweep.slurm FOLDER SHARDS SYSTEM [OPTIONS OF `foldline sweep`]
#     bash sweep.slurm plane 16 two_population --grid gammaE=0.75:3:46 --grid gammaI=1:3:41 -n 5000
#
# It writes FOLDER/sweep.json, .csv and .svg. All nodes must see FOLDER, and have foldline on PATH or in $FOLDLINE.
# If tasks run out of time, run the same line again: finished shards are kept, and the others resume.
# Use a new FOLDER for each sweep. $SBATCH_PARTITION, $SBATCH_ACCOUNT and $SBATCH_TIMELIMIT apply to both jobs.
#
#SBATCH --job-name=foldline
#SBATCH --cpus-per-task=1
#SBATCH --time=01:00:00
set -euo pipefail
foldline=${FOLDLINE:-foldline}

case ${1:-} in
--shard)
    folder=$2 shards=$3
    shift 3
    result=$folder/shard-$SLURM_ARRAY_TASK_ID.json
    [[ -e $result ]] || exec "$foldline" sweep "$@" \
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
    # The shards of another sweep would pass for finished ones.
    if [[ -e $1/arguments && $(<"$1/arguments") != "${*:2}" ]]; then
        echo "$1 holds another sweep; name a new folder" >&2
        exit 2
    fi
    echo "${*:2}" >"$1/arguments"
    array=$(sbatch --parsable --array="0-$(($2 - 1))" --output="$1/shard-%a.log" "$0" --shard "$@")
    # After any ending, so that the merge names the shards that are missing.
    sbatch --dependency="afterany:${array%%;*}" --output="$1/merge.log" "$0" --merge "$1"
    ;;
esac
