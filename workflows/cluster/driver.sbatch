#!/usr/bin/env bash
# Run the driver of a Dask cluster as a small, long job of its own, off the login node:
#
#     sbatch driver.sbatch sweep.toml /shared/sweep.zarr slurm.toml
#
# It submits the workers that the cluster file describes, replaces those that end, and cancels
# them when it stops. If it reaches its own walltime, submit it again: finished blocks are kept.
#
#SBATCH --job-name=hostpara-driver
#SBATCH --cpus-per-task=1
#SBATCH --mem=2G
#SBATCH --time=24:00:00
#SBATCH --output=hostpara-driver-%j.log
set -euo pipefail

usage="usage: sbatch driver.sbatch FILE STORE CLUSTER_FILE"
exec hostpara run "${1:?$usage}" -o "${2:?$usage}" --cluster "${3:?$usage}" "${@:4}"
