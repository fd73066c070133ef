"""A real one-node Slurm, private to the tests and on loopback, from Debian's packages."""

import contextlib
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

from support.processes import environment, free_port, running, unavailable, wait_for

_CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={controller_port}
SlurmdPort={node_port}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
ReturnToService=2
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=32000 State=UNKNOWN
PartitionName=main Nodes={host} Default=YES State=UP
"""


class Slurm:
    def __init__(self, env):
        self.env = env

    def __call__(self, *words):
        words = list(map(str, words))
        return subprocess.run(words, env=self.env, capture_output=True, text=True).stdout.strip()

    def jobs(self, states="PENDING,RUNNING"):
        return self("squeue", "--noheader", "--array", "--format=%i", f"--states={states}").split()


@contextlib.contextmanager
def one_node_slurm():
    tools = ["munged", "slurmctld", "slurmd", "sbatch"]
    if not all(map(shutil.which, tools)) or os.geteuid() != 0:
        unavailable("needs root, and Debian's slurmctld, slurmd, slurm-client and munge")
    host = socket.gethostname().split(".")[0]
    if not socket.gethostbyname(socket.gethostname()).startswith("127."):
        unavailable("Slurm listens where the host name resolves, and here that is not loopback")
    with contextlib.ExitStack() as stack:
        # Short and open, as munge wants the path of its socket to be.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir="/tmp")))
        folder.chmod(0o755)
        (folder / "state").mkdir()
        (folder / "spool").mkdir()
        (folder / "munge.key").write_bytes(os.urandom(128))
        (folder / "munge.key").chmod(0o600)
        (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
        ports = {"controller_port": free_port(), "node_port": free_port()}
        (folder / "slurm.conf").write_text(_CONFIGURATION.format(host=host, folder=folder, **ports))
        slurm = Slurm(environment(SLURM_CONF=str(folder / "slurm.conf")))

        def serve(*words):
            log = stack.enter_context(open(folder / f"{words[0]}.log", "w"))
            return stack.enter_context(running(words, slurm.env, stdout=log))

        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
        munge = serve("munged", "--foreground", f"--socket={folder}/munge.socket", *files)
        wait_for((folder / "munge.socket").exists, munge)
        slurm.daemons = [serve("slurmctld", "-D", "-c"), serve("slurmd", "-D")]
        wait_for(lambda: slurm("sinfo", "--noheader", "--format=%t") == "idle", slurm.daemons[1])
        try:
            yield slurm
        finally:
            slurm("scancel", "--partition=main")
            wait_for(lambda: not slurm.jobs("PENDING,RUNNING,COMPLETING"), pause=0.3)
