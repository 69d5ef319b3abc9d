"""A real `make install` of the tested binary, into a test's own folder."""
import getpass
import os
import socket
import subprocess
from pathlib import Path

from tests.blackbox.support import BINARY, ROOT, TIMEOUT_S, TestCase, environment


def run(*words, **options):
    return subprocess.run(list(map(str, words)), capture_output=True, text=True, timeout=TIMEOUT_S,
                          env=environment(MAKEFLAGS="", PATH=os.environ["PATH"] + ":/usr/sbin"),
                          **options)


def make(*words):
    done = run("make", "-C", ROOT, f"BUILD={Path(BINARY).parent}", "--old-file", BINARY, *words)
    assert done.returncode == 0, done.stderr


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as sock:
        return sock.getsockname()[1]


def accepts(port):
    with socket.socket() as sock:
        return sock.connect_ex(("127.0.0.1", port)) == 0


class InstalledTestCase(TestCase):
    """The service's data directory is self.data."""

    service_user = getpass.getuser()

    def setUp(self):
        super().setUp()
        self.prefix = self.folder / "prefix"
        self.units = self.prefix / "lib/systemd/system"
        self.settings = self.prefix / "etc/zgeo/zgeo.conf"
        self.admin = self.prefix / "bin/zgeo-admin"
        make("install", f"PREFIX={self.prefix}", f"SERVICE_USER={self.service_user}")
        self.settings.write_text(self.settings.read_text().replace("/var/lib/zgeo", str(self.data)))
