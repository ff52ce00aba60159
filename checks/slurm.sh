#!/usr/bin/env bash
# Runs a config on a throwaway one-node Slurm cluster on loopback, and again without it. The tables
# must be byte-identical. Run as root, after `make setup` and
#     apt-get install slurmctld slurmd slurm-client munge
# Usage: checks/slurm.sh [Snakemake options], by default the whole paper. For a study:
#     checks/slurm.sh --configfile "$PWD/checks/study.yaml"
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
export PATH="$root/.venv/bin:$PATH" PYTHONPATH="$root/checks"
python -m pip install --quiet --constraint "$root/envs/requirements.txt" snakemake-executor-plugin-slurm

work=$(mktemp -d)
chmod 755 "$work"
daemons=()
trap 'kill "${daemons[@]}" 2>/dev/null; wait; echo "Logs and results are in $work"' EXIT
mkdir "$work"/{bin,state,spool,cluster,local}

export SLURM_CONF="$work/slurm.conf"
node=$(hostname -s)
cat >"$SLURM_CONF" <<CONF
ClusterName=check
SlurmctldHost=$node(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherFrequency=1
JobAcctGatherParams=OverMemoryKill
SchedulerParameters=batch_sched_delay=0
MinJobAge=3600
SlurmdParameters=config_overrides
NodeName=$node NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=$(free -m | awk '/^Mem/ {print int($2 * 0.9)}')
PartitionName=main Nodes=ALL Default=YES State=UP
CONF

# The plugin clears SLURM_CONF within a job, so each command is wrapped to find this cluster.
for command in srun sbatch squeue scontrol sinfo scancel; do
    printf '#!/bin/sh\nSLURM_CONF=%s exec %s "$@"\n' "$SLURM_CONF" "$(command -v $command)" >"$work/bin/$command"
    chmod +x "$work/bin/$command"
done
export PATH="$work/bin:$PATH"

mungekey --create --keyfile "$work/munge.key"
munged --foreground --force --key-file "$work/munge.key" --socket "$work/munge.socket" \
    --pid-file "$work/munged.pid" --seed-file "$work/munged.seed" 2>"$work/munged.log" &
daemons+=($!)
sleep 1
for daemon in slurmctld slurmd; do
    "$daemon" -D >"$work/$daemon.log" 2>&1 &
    daemons+=($!)
done
for _ in $(seq 30); do
    [ "$(sinfo --noheader --format %t)" = idle ] && break
    sleep 1
done

(cd "$work/cluster" && kernel-ngrc run "$@" --profile "$root/profiles/slurm" --slurm-status-command squeue >run.log 2>&1)
completed=$(squeue --noheader --states COMPLETED | wc -l)
echo "Slurm completed $completed jobs, of $(squeue --noheader --states all | wc -l)."
[ "$completed" -gt 0 ]
(cd "$work/local" && kernel-ngrc run "$@" >run.log 2>&1)
diff --recursive "$work"/{cluster,local}/results/tables
echo "The cluster's tables equal the local ones."
