#!/usr/bin/env bash
# Runs a sweep through a private one-node Slurm and an MLflow server, all on loopback.
# Needs root, and Debian's packages slurm-wlm and munge.
set -euo pipefail
python=$(realpath --no-symlinks "$1")
command -v slurmctld munged >/dev/null || { echo "First: apt-get install slurm-wlm munge" >&2; exit 2; }
scratch=$(mktemp -d)
chmod 755 "$scratch"
cd "$scratch"
set -m # each daemon gets its own process group, so that its children end with it
trap 'for group in $(jobs -p); do kill -- "-$group" 2>/dev/null || true; done; wait; rm -rf "$scratch"' EXIT

node=$(hostname -s)
export SLURM_CONF=$scratch/slurm.conf MLFLOW_DISABLE_TELEMETRY=true
cat >slurm.conf <<CONF
ClusterName=check
SlurmctldHost=$node(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
AuthInfo=socket=$scratch/munge.socket
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName=$node NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=check Nodes=$node Default=YES State=UP
CONF
mkdir state spool
mungekey --create --keyfile munge.key
munged --foreground --force --key-file munge.key --socket munge.socket --pid-file munge.pid --seed-file munge.seed 2>munge.log &
sleep 1
slurmctld -D >slurmctld.log 2>&1 &
slurmd -D >slurmd.log 2>&1 &
MLFLOW_SERVER_ENABLE_JOB_EXECUTION=false "$python" -m mlflow server --workers 1 --port 15000 >server.log 2>&1 &

export MLFLOW_TRACKING_URI=http://127.0.0.1:15000
ready() { sinfo --noheader 2>/dev/null | grep -q idle && curl --silent --fail "$MLFLOW_TRACKING_URI/health" >/dev/null; }
for _ in $(seq 60); do ready && break || sleep 1; done
ready || { tail ./*.log >&2; echo "Slurm or MLflow did not start" >&2; exit 1; }

timeout 600 "$python" -m tep_runner -m system=ieee24 algo=anneal stop.lps=50000 seed=1,2,3,4 \
    hydra/launcher=submitit_slurm hydra.launcher.timeout_min=5
"$python" -m tep_runner.report
grep "ieee24/g1 static,anneal,390,390,.*,4 of 4" report/summary.csv
