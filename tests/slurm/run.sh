#!/usr/bin/env bash
# Runs the quick pipeline, a sharded grid and a study of disorder through a real Slurm. It cancels a job on
# the way, and verifies.
# For root on Debian. It installs Slurm if needed, and starts and stops a private one on loopback, in
# namespaces of its own. It replaces results/quick, results/sharded and results/samples.
set -euo pipefail
cd "$(dirname "$0")/../.."

if [ "${1:-}" != inside ]; then
    for tool in slurmctld slurmd sbatch munged ip; do
        command -v "$tool" >/dev/null || { apt-get update -qq && apt-get install -y -qq slurmctld slurmd slurm-client munge iproute2; }
    done
    make setup
    exec unshare --net --uts --mount tests/slurm/run.sh inside
fi

hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo  # with one address only, Slurm resolves no name
state=$(mktemp -d)
chmod 755 "$state"
export PATH="$PWD/.venv/bin:$PATH"
mkdir "$state/etc"
mount --bind "$state/etc" /etc/slurm  # seen in this namespace only; the executor would drop SLURM_CONF
cat >/etc/slurm/slurm.conf <<CONF
ClusterName=loopback
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/spool
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MinJobAge=86400
NodeName=localhost NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=8000
PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF

stop() {
    scancel --user=root 2>/dev/null || true
    kill -9 "${run:-}" 2>/dev/null || true  # on SIGTERM, Snakemake would wait for its jobs
    jobs -p | xargs -r kill 2>/dev/null || true
    wait
    umount /etc/slurm
    rm -rf "$state"
}
trap stop EXIT
mungekey --create --keyfile="$state/munge.key"
munged --foreground --force --key-file="$state/munge.key" --socket="$state/munge.socket" \
    --pid-file="$state/munged.pid" --seed-file="$state/munge.seed" 2>"$state/munged.log" &
sleep 1
slurmctld -D 2>"$state/slurmctld.log" &
slurmd -D 2>"$state/slurmd.log" &
timeout 60 sh -c 'until sinfo -h -o %T 2>/dev/null | grep -q idle; do sleep 1; done' || { tail "$state"/*.log; exit 1; }

on_slurm=(--profile profiles/slurm --slurm-no-account --slurm-status-command squeue
    --slurm-init-seconds-before-status-checks 2 --seconds-between-status-checks 2)

rm -rf results/quick results/sharded results/samples
snakemake verify all "${on_slurm[@]}" --configfile config/quick.yaml &
run=$!
timeout 120 sh -c 'until squeue -h -t RUNNING -o %k | grep -q integrate; do sleep 1; done'
sleep 8
victim=$(squeue -h -t RUNNING -o '%i %k' | awk '/integrate/ && !found++ {print $1}')
scancel "$victim"
wait "$run"
run=
squeue -h -t all -j "$victim" -o %T | grep CANCELLED
echo "Job $victim was cancelled in mid-run, and the run still verified."

snakemake tables "${on_slurm[@]}" --configfile tests/slurm/sharded.yaml
python -c "
import pandas
whole, split = pandas.read_csv('results/sharded/tables/sharded.csv')['value']
assert whole == split, (whole, split)
print('Four shards sum to the unsharded value', whole)"

snakemake tables "${on_slurm[@]}" --configfile tests/slurm/samples.yaml
python -c "
import chernlib as cl, pandas
(mean,) = pandas.read_csv('results/samples/tables/samples_average.csv')['mean']
call = cl.real_space_chern(cl.models.dirac(-3), 8, 0, disorder=2, samples=4, cells=4)
assert abs(mean - call.value) < 1e-12, (mean, call.value)
print('Four samples in jobs of their own have the mean of one call', mean)"
