#!/bin/sh
# One shard of a study as a task of a Slurm job array. The first argument is the number of shards, and the others go to
# `hjmkit study`. Submit the array, and then the merge:
#
#   plan="examples/studies/li-ye-yu.toml --data-dir DATA --rolling"
#   job=$(sbatch --parsable --array=1-9 examples/studies/slurm.sh 9 $plan)
#   sbatch --dependency=afterok:$job --wrap "hjmkit study $plan --dir work --merge shards/* --report study.html"
#
# To run failed tasks again, change only the array, as in --array=3,7. Each goes on from its last finished fit.
#SBATCH --cpus-per-task=4
#SBATCH --mem=1G
#SBATCH --time=1:00:00
set -eu
case ${1:-} in
    '' | *[!0-9]*) echo "error: give the number of shards first, as in: sbatch --array=1-9 slurm.sh 9 plan.toml" >&2 && exit 2 ;;
esac
task=${SLURM_ARRAY_TASK_ID:?submit this script with sbatch --array}
shards=$1
shift
exec hjmkit study "$@" --dir "shards/$task" --shard "$task/$shards"
