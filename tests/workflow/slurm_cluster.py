"""A one-node Slurm cluster on loopback, for a disposable Debian machine."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from tests.workflow.harness import wait_for

# `srun` inside a job does not see SLURM_CONF, so the settings have to be in the system's folder.
SETTINGS = Path("/etc/slurm")
PACKAGES = ["slurmctld", "slurmd", "slurm-client", "munge"]
SLURM_CONF = """\
ClusterName=secbf
SlurmctldHost={host}(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={state}/munge.socket
StateSaveLocation={state}/controller
SlurmdSpoolDir={state}/node
SlurmctldPidFile={state}/slurmctld.pid
SlurmdPidFile={state}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
AccountingStorageType=accounting_storage/none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SlurmdParameters=config_overrides
MpiDefault=none
ReturnToService=2
MinJobAge=600
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=ALL Default=YES State=UP
"""


def refuse_existing(settings):
    """Stop unless this machine is free of any Slurm configuration."""
    found = [settings / "slurm.conf", settings / "cgroup.conf", Path("/run/slurm/conf")]
    found = [str(path) for path in found if os.path.lexists(path)]
    found += [name for name in ("SLURM_CONF", "SLURM_CONF_SERVER") if name in os.environ]
    if found:
        pytest.fail(f"refusing to touch an existing Slurm setup: {', '.join(found)}", pytrace=False)


def ask(*command):
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()


@contextmanager
def cluster():
    refuse_existing(SETTINGS)
    if os.geteuid() != 0:
        pytest.fail("starting Slurm needs root; use a container or virtual machine", pytrace=False)
    if not all(map(shutil.which, ("slurmctld", "slurmd", "sbatch", "munged"))):
        subprocess.run(["apt-get", "update", "-qq"], check=True)
        install = ["apt-get", "install", "-qqy", "--no-install-recommends", *PACKAGES]
        subprocess.run(install, check=True, env=os.environ | {"DEBIAN_FRONTEND": "noninteractive"})

    with ExitStack() as undo:
        state = Path(undo.enter_context(tempfile.TemporaryDirectory(prefix="secbf-slurm-")))
        state.chmod(0o755)
        host = socket.gethostname().split(".")[0]
        SETTINGS.mkdir(exist_ok=True)
        for name, text in (
            ("slurm.conf", SLURM_CONF.format(host=host, state=state)),
            ("cgroup.conf", "CgroupPlugin=cgroup/v1\n"),
        ):
            with (SETTINGS / name).open("x") as file:
                undo.callback((SETTINGS / name).unlink)
                file.write(text)

        def start(*command):
            log = undo.enter_context((state / f"{command[0]}.log").open("w"))
            daemon = undo.enter_context(subprocess.Popen(command, stdout=log, stderr=log))
            undo.callback(daemon.terminate)
            return daemon

        (state / "munge.key").touch(0o600)
        (state / "munge.key").write_bytes(os.urandom(128))
        files = (f"--{kind}-file={state}/munge.{kind}" for kind in ("key", "pid", "seed"))
        munge = start("munged", "--foreground", f"--socket={state}/munge.socket", *files)
        wait_for((state / "munge.socket").exists, munge, seconds=30)
        start("slurmctld", "-D")
        node = start("slurmd", "-D")
        wait_for(lambda: ask("sinfo", "--noheader", "--format=%T") == "idle", node, seconds=60)
        undo.callback(ask, "scancel", "--partition=main")
        yield
