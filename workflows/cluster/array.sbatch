#!/usr/bin/env bash
# One sweep as a Slurm job array. Each job computes its own share, with no scheduler:
#
#     sbatch --array=0-99 array.sbatch sweep.toml /shared/sweep.zarr
#
# Submit from a shell in which `hostpara` works. If jobs are lost, submit the array again, of any
# size: finished blocks are kept. Further arguments, such as --set, go to `hostpara run`.
#
#SBATCH --job-name=hostpara
#SBATCH --cpus-per-task=8
#SBATCH --mem=8G
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=hostpara-%A-%a.log
set -euo pipefail

usage="usage: sbatch --array=0-99 array.sbatch FILE STORE"
sweep=${1:?$usage}
store=${2:?$usage}
shards=${SLURM_ARRAY_TASK_COUNT:?$usage}
shard=$(((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN) / SLURM_ARRAY_TASK_STEP))

# With exec, the signal at the end of the walltime reaches hostpara itself.
exec hostpara run "$sweep" -o "$store" --shard "$shard/$shards" \
    --workers "$SLURM_CPUS_PER_TASK" "${@:3}"
