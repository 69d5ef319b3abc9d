"""A Debian under systemd-nspawn, with loopback as its only network."""
import os
import signal
import subprocess
import tempfile
from pathlib import Path

from tests.blackbox.support import TIMEOUT_S, wait_until

SEARCH_PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin"
COMMAND_TIMEOUT_S = 300


class Container:
    """Boots `root`. Commands run in its /root, which shows the host's folder `home`."""

    def __init__(self, root, home):
        self.console = tempfile.TemporaryFile("a+")
        # Unregistered and in the caller's cgroup, so that the host needs no systemd of its own.
        self.process = subprocess.Popen(
            ["systemd-nspawn", "--boot", "--private-network", "--register=no",
             "--keep-unit", "--link-journal=no", "--console=read-only", f"--directory={root}",
             f"--bind={home}:/root"],
            stdin=subprocess.DEVNULL, stdout=self.console, stderr=self.console)

    def __enter__(self):
        try:
            self.init_pid = wait_until(self._find_init, "systemd to start")
            wait_until(self._has_booted, "the boot to end")
        except BaseException:
            self.shut_down()
            raise
        return self

    def __exit__(self, *_):
        self.shut_down()

    def shut_down(self):
        self.process.terminate()  # nspawn has systemd halt in order
        try:
            self.process.wait(TIMEOUT_S)
        except subprocess.TimeoutExpired:
            for pid in self._children():
                os.kill(int(pid), signal.SIGKILL)
            self.process.wait()
        self.console.close()

    def _children(self):
        return subprocess.run(["pgrep", "--parent", str(self.process.pid)], capture_output=True,
                              text=True).stdout.split()

    def _assert_alive(self):
        if self.process.poll() is not None:
            self.console.seek(0)
            raise AssertionError(f"systemd-nspawn ended: {self.console.read()}")

    def _find_init(self):
        self._assert_alive()
        for pid in self._children():
            try:
                if Path(f"/proc/{pid}/comm").read_text() == "systemd\n":
                    return pid
            except OSError:
                continue  # a helper of nspawn's that has ended
        return None

    def _has_booted(self):
        self._assert_alive()
        return self.run("systemctl is-system-running --wait").stdout in ("running\n", "degraded\n")

    def run(self, command):
        """A shell command, as root. Its stderr is part of its stdout."""
        return subprocess.run(
            ["nsenter", "--all", "--target", self.init_pid, "bash", "-o", "pipefail", "-c",
             f"cd /root && {command}"],
            env={"PATH": SEARCH_PATH, "HOME": "/root", "DEBIAN_FRONTEND": "noninteractive"},
            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
            timeout=COMMAND_TIMEOUT_S)
