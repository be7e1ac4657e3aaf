"""Four hosts and a login node on one machine, each in namespaces of its own, and joined by a bridge.

The bridge is inside the login node, and no node has a route beyond it, so the machine's own network is never touched.
A node lasts as long as the process that holds it, which ends with the test. All that runs on a host ends with it.
"""

import os
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

from helpers.support import mpiexec, run_process

HOSTS = ("host0", "host1", "host2", "host3")
LOGIN = "login"
ADDRESSES = {name: f"10.77.0.{number}" for number, name in enumerate((LOGIN, *HOSTS), 1)}
OWN_FOLDERS = ("in", "tmp", "cache")  # Each host has its own under the same path.

SHARED_MEMORY = {"MPIR_CVAR_NOLOCAL": "0"}  # Without this, MPICH takes each rank for a node of its own.

_UNSHARE = ("unshare", "--net", "--uts", "--ipc", "--mount")
_OWN_PROCESSES = ("--pid", "--fork", "--mount-proc", "--kill-child")  # not for the login node, which enters the others
_TCP_ONLY = {"MPIR_CVAR_NOLOCAL": "1", "UCX_TLS": "tcp,self", "UCX_NET_DEVICES": "eth0", "FI_PROVIDER": "tcp"}


def obstacle():
    """Says why this machine cannot make the hosts, or returns None."""
    if os.geteuid() != 0:
        return "only root can make the hosts"
    if missing := [tool for tool in ("ip", "unshare", "nsenter") if not shutil.which(tool)]:
        return f"no {' or '.join(missing)} to make the hosts with: install iproute2 and util-linux"
    if (trial := run_process(*_UNSHARE, *_OWN_PROCESSES, "ip", "link", "add", "eth0", "type", "bridge")).status:
        return f"the hosts cannot be made here: {trial.stderr.strip()}"
    if "HYDRA" not in run_process(mpiexec(), "--version").stdout:
        return "the hosts are set up for MPICH's mpiexec"
    return None


class Network:
    """The jobs run in `root`, which all hosts share but for OWN_FOLDERS."""

    def __init__(self, root, stack):
        self.root, self._stack, self._holders = root, stack, {}
        (root / "hosts").write_text("".join(f"{address} {name}\n" for name, address in ADDRESSES.items()))
        self._boot(LOGIN)
        # A bridge without an address of its own takes a port's, and so would change it when that host is cut off.
        self._ip(LOGIN, "link add eth0 address 02:00:00:00:00:01 type bridge")
        for host in HOSTS:
            self._boot(host)
            self._ip(LOGIN, f"link add {host} type veth peer name eth0 netns {self._holders[host].pid}")
            self._ip(LOGIN, f"link set {host} master eth0 up")
        for name, address in ADDRESSES.items():
            self._ip(name, f"address add {address}/24 dev eth0", "link set eth0 up", "link set lo up")
        self._write_remote_shell()

    def folder(self, host, name):
        """Where one of a host's own folders is seen from outside."""
        return self.root / "disks" / host / name

    def _boot(self, name):
        steps = [f"hostname {name}", "mount -t sysfs sysfs /sys", "mount -t tmpfs tmpfs /dev/shm"]
        steps.append("mount --bind hosts /etc/hosts")
        for own in OWN_FOLDERS:
            (self.root / own).mkdir(exist_ok=True)
            self.folder(name, own).mkdir(parents=True)
            steps.append(f"mount --bind disks/{name}/{own} {own}")
        script = " && ".join([*steps, "echo up", "read line"])
        words = [*_UNSHARE, *(_OWN_PROCESSES if name in HOSTS else ()), "sh", "-c", script]
        holder = subprocess.Popen(words, cwd=self.root, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._holders[name] = self._stack.enter_context(holder)
        assert holder.stdout.readline() == b"up\n"

    def _enter(self, name, *namespaces):
        return ["nsenter", f"--target={self._holders[name].pid}", "--net", "--uts", *namespaces]

    def _ip(self, name, *commands):
        run = run_process(*self._enter(name), "ip", "-batch", "-", stdin="\n".join(commands).encode())
        assert run.status == 0, run.stderr

    def _write_remote_shell(self):
        """Writes what mpiexec takes for rsh: it runs a command line on the host that its first word names."""
        lines = ["#!/bin/sh", "host=$1; shift", "case $host in"]
        for host in HOSTS:
            enter = self._enter(host, "--ipc", "--mount", f"--pid=/proc/{self._holders[host].pid}/ns/pid_for_children")
            lines.append(f'{host}) exec {shlex.join(enter)} sh -c "$*";;')
        (self.root / "rsh").write_text("\n".join([*lines, "esac", "exit 1", ""]))
        (self.root / "rsh").chmod(0o755)

    def start(self, command, ranks_per_host, env):
        """Starts mpiexec on the login node. Ranks fill one host after another, and all they say goes to `log`."""
        places = ["-hosts", ",".join(HOSTS), "-ppn", ranks_per_host, "-n", ranks_per_host * len(HOSTS)]
        launcher = [mpiexec(), "-launcher", "rsh", "-launcher-exec", self.root / "rsh", "-localhost", LOGIN, *places]
        own = {"TMPDIR": str(self.root / "tmp"), "HMMER_MPI_CACHE": str(self.root / "cache")}
        enter = self._enter(LOGIN, "--mount", f"--wd={self.root}")
        words = [*enter, *launcher, sys.executable, *command]
        with (self.root / "log").open("w") as log:
            job = subprocess.Popen(
                list(map(str, words)),
                env=os.environ | _TCP_ONLY | own | env,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        self._stack.callback(job.wait)
        self._stack.callback(job.kill)
        return job

    def hurry_tcp(self):
        """Makes TCP on every node give up a silent peer after seconds, where Linux would take 15 minutes."""
        for name in ADDRESSES:
            run = run_process(*self._enter(name), "sh", "-c", "echo 4 > /proc/sys/net/ipv4/tcp_retries2")
            assert run.status == 0, run.stderr

    def cut_off(self, host):
        """Takes the host's cable off the bridge. Its link stays up, so its packets vanish with no error."""
        self._ip(LOGIN, f"link set {host} nomaster")

    def reconnect(self, host):
        self._ip(LOGIN, f"link set {host} master eth0")

    def received_bytes(self, host):
        rows = Path(f"/proc/{self._holders[host].pid}/net/dev").read_text().splitlines()
        return next(int(row.split()[1]) for row in rows if row.split()[0] == "eth0:")


@contextmanager
def four_hosts(root):
    with ExitStack() as stack:
        yield Network(root, stack)
