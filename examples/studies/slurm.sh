#!/bin/sh
# One shard of a study as a task of a Slurm job array. Submit the array, and then the merge:
#
#   plan="examples/studies/li-ye-yu.toml --data-dir DATA --rolling"
#   job=$(sbatch --parsable --array=1-9 examples/studies/slurm.sh $plan)
#   sbatch --dependency=afterok:$job --wrap "hjmkit study $plan --dir work --merge shards/* --report study.html"
#
# A task that is killed or requeued goes on from its last finished fit.
#SBATCH --cpus-per-task=4
#SBATCH --mem=1G
#SBATCH --time=1:00:00
exec hjmkit study "$@" --dir "shards/$SLURM_ARRAY_TASK_ID" --shard "$SLURM_ARRAY_TASK_ID/$SLURM_ARRAY_TASK_COUNT"
