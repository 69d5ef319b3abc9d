"""docs/operations.md under a live systemd. Its commands are read from the page itself."""
import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from tests.blackbox.support import ROOT, TestCase, environment, wait_until
from tests.nspawn.container import Container

FOLDER = Path(os.environ.get("NSPAWN_FOLDER", ROOT / "build/nspawn"))
PAGE = (ROOT / "docs/operations.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"^```sh\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)
UNITS = ("zgeo.service", "zgeo.socket", "zgeo-backup.timer")
CITIES = "id,lat,lon,name\nms,51.96,7.63,Münster\nulm,48.4,9.99,Ulm\n"
# The default answer, should dpkg ask about edited settings.
KEEPING_SETTINGS = "apt install -o Dpkg::Options::=--force-confold"


def block_with(phrase):
    """The commands of the one block that holds the phrase."""
    [block] = [block for block in BLOCKS if phrase in block]
    return [line for line in block.splitlines() if not line.startswith("#")]


def line_with(phrase):
    [line] = [line for line in block_with(phrase) if phrase in line]
    return line


def package_of(version):
    [package] = (FOLDER / version).glob("zgeo_*.deb")
    return package


class Walk(TestCase):
    def setUp(self):
        super().setUp()
        self.write_file("cities.csv", CITIES)
        self.root = Path(self.enterContext(tempfile.TemporaryDirectory(dir=FOLDER))) / "root"
        subprocess.run(["cp", "--archive", FOLDER / "debian/root", self.root], check=True)
        self.boot()

    def boot(self):
        self.container = self.enterContext(Container(self.root, self.folder))

    def run_commands(self, *commands):
        """Each must succeed. Returns the output of the last."""
        for command in commands:
            done = self.container.run(command)
            if done.returncode != 0:
                journal = self.container.run("journalctl -n 40 -u 'zgeo*'").stdout
                self.fail(f"{command}\n{done.stdout}\n{journal}")
        return done.stdout

    def install(self, version="current", commands=None):
        """The container has no compiler, so the result of `make deb` is put in its place."""
        shutil.rmtree(self.folder / "build", ignore_errors=True)
        (self.folder / "build").mkdir()
        shutil.copy(package_of(version), self.folder / "build")
        self.run_commands(*(command.removeprefix("make deb && ")
                            for command in commands or [line_with("creates the user")]))

    def reinstall(self):
        self.run_commands("apt install --reinstall ./build/zgeo_*.deb")

    def show(self, unit, name):
        return self.run_commands(f"systemctl show -P {name} {unit}").strip()

    def assert_active(self, *units):
        """Exactly these. A start may still be queued, which is waited for."""
        wait_until(lambda: not self.run_commands("systemctl list-jobs --no-legend"), "the jobs")
        self.assertEqual({unit: self.show(unit, "ActiveState") for unit in UNITS},
                         {unit: "active" if unit in units else "inactive" for unit in UNITS})

    def ask(self, path, options=""):
        return json.loads(self.run_commands(f"curl -fsS {options} 'localhost:7380{path}'"))

    def count(self):
        return self.ask("/v1/cities/count")["count"]

    def load_cities(self):
        self.ask("/v1/cities/points", "-T cities.csv")

    def add_a_city(self):
        self.ask("/v1/cities/points", """-d '{"lat":1,"lon":2}'""")

    def enable_socket_and_timer(self):
        self.run_commands(line_with("enable --now zgeo.socket"),
                          line_with("enable --now zgeo-backup.timer"))

    def newest_backup(self):
        return self.run_commands("ls -d /var/lib/zgeo-backups/*Z").split()[-1]

    def restore(self, backup):
        self.run_commands(*(command.replace("BACKUP", backup) for command in block_with("BACKUP/")))

    def assert_socket_starts_the_daemon(self, count):
        self.run_commands("systemctl stop zgeo")
        self.assertEqual(self.count(), count)

    def test_install_import_token_backup_and_removal(self):
        self.install()
        self.assert_active("zgeo.service")
        self.run_commands(*block_with("zgeo-admin import"))
        self.assertEqual(self.count(), 2)
        refusal = self.container.run("zgeo-admin import c /root/cities.csv")
        self.assertEqual(refusal.returncode, 1)
        self.assertIn("/root has owner root and mode 700", refusal.stdout)

        self.write_file("cafes.csv", CITIES)
        self.assertIn('"added":2', self.run_commands(*block_with("openssl rand")))
        self.assertIn("2 updated", self.run_commands(*block_with("zgeo-admin import")))
        self.assertIn("401", self.container.run("curl -fsS localhost:7380/backup").stdout)
        self.run_commands("echo another-token >>/etc/zgeo/write-token", "systemctl reload zgeo")
        download = "TOKEN=another-token; " + line_with("$TOKEN")
        wait_until(lambda: self.container.run(download).returncode == 0, "the new token to count")
        self.assertEqual(self.run_commands("zgeo check --data ."),
                         "ok: 4 points in 2 collections\n")

        self.enable_socket_and_timer()
        self.run_commands(line_with("apt remove").replace("apt ", "apt -y "))
        self.assert_active()
        self.assertEqual(self.container.run("pidof zgeo || curl -s localhost:7380").returncode, 7)
        self.install()
        self.assert_active(*UNITS)
        self.assertEqual(self.count(), 2)
        self.run_commands(line_with("apt purge").replace("apt ", "apt -y "))
        self.assert_active()
        self.assertEqual(self.run_commands("find /etc/systemd /etc/zgeo -name 'zgeo.*' -o "
                                           "-name 'zgeo-*'"), "")
        self.run_commands("test -s /var/lib/zgeo/data.mdb -a -s /etc/zgeo/write-token", "id zgeo")

    def test_the_socket_takes_over_from_a_running_daemon_and_disturbs_it_no_further(self):
        self.install()
        self.load_cities()
        self.run_commands(line_with("enable --now zgeo.socket"))
        self.assert_active("zgeo.service", "zgeo.socket")
        daemon = self.show("zgeo", "MainPID")
        self.run_commands("systemctl start zgeo zgeo.socket sockets.target")
        self.assert_active("zgeo.service", "zgeo.socket")
        self.assertEqual(self.show("zgeo", "MainPID"), daemon)
        for units in ("zgeo", "zgeo.socket", "zgeo.socket zgeo"):
            self.run_commands(f"systemctl restart {units}")
            self.assert_active("zgeo.service", "zgeo.socket")
        self.assert_socket_starts_the_daemon(2)
        self.run_commands("systemctl disable --now zgeo.socket", "systemctl restart zgeo")
        self.assert_active("zgeo.service")
        self.assertEqual(self.count(), 2)

    def test_enabled_units_come_up_at_boot(self):
        self.install()
        self.enable_socket_and_timer()
        self.load_cities()
        self.container.shut_down()
        self.boot()
        self.assert_active(*UNITS)
        self.assertEqual(self.count(), 2)
        self.assertEqual(self.run_commands("systemctl list-units --failed -q 'zgeo*'"), "")
        self.assertNotIn("ordering cycle", self.run_commands("journalctl --boot"))

    def test_make_install_without_the_package(self):
        """`make install` runs on the host, with the container's root as DESTDIR."""
        subprocess.run(["dpkg-deb", "--extract", package_of("current"), self.folder], check=True)
        build = self.folder / "usr/bin"
        subprocess.run(["make", "-s", "-C", ROOT, f"BUILD={build}", "--old-file", build / "zgeo",
                        f"DESTDIR={self.root}", "install"], check=True, stdout=subprocess.DEVNULL,
                       env=environment(MAKEFLAGS=""))
        self.run_commands(line_with("make install").removeprefix("make && sudo make install && "))
        self.load_cities()
        self.enable_socket_and_timer()
        self.assert_active(*UNITS)
        self.assert_socket_starts_the_daemon(2)

    def test_the_timer_backs_up_and_a_truncated_store_fails_until_it_is_restored(self):
        self.install()
        self.load_cities()
        # After a night that it missed, the timer fires at once.
        self.run_commands("mkdir -p /var/lib/systemd/timers",
                          "mkdir /etc/systemd/system/zgeo-backup.timer.d",
                          r"printf '[Timer]\nRandomizedDelaySec=0\n' "
                          ">/etc/systemd/system/zgeo-backup.timer.d/at-once.conf",
                          "touch -d '2 days ago' /var/lib/systemd/timers/stamp-zgeo-backup.timer")
        self.enable_socket_and_timer()
        wait_until(lambda: self.container.run("ls /var/lib/zgeo-backups/*Z").returncode == 0,
                   "the timer's backup")
        self.add_a_city()
        self.restore(self.newest_backup())
        self.assert_active(*UNITS)
        self.assertEqual(self.count(), 2)

        self.run_commands("systemctl stop zgeo", "truncate -s 10000 /var/lib/zgeo/data.mdb",
                          "systemctl reset-failed zgeo", "systemctl start --no-block zgeo")
        wait_until(lambda: self.show("zgeo", "ActiveState") == "failed", "the service to fail", 120)
        self.assertEqual(self.run_commands("journalctl -u zgeo").count("truncated"), 10)
        self.restore(self.newest_backup())
        self.assert_active(*UNITS)
        self.assert_socket_starts_the_daemon(2)

    def test_a_crash_is_restarted_and_a_fault_in_the_settings_is_not(self):
        self.install()
        self.load_cities()
        self.run_commands("systemctl kill --signal=KILL zgeo")
        wait_until(lambda: self.show("zgeo", "NRestarts") == "1", "a restart")
        self.assert_active("zgeo.service")
        self.assertEqual(self.count(), 2)
        self.container.run("echo 'threads = many' >>/etc/zgeo/zgeo.conf; systemctl restart zgeo")
        self.assertEqual([self.show("zgeo", name) for name in ("ActiveState", "ExecMainStatus")],
                         ["failed", "2"])

    def test_reinstalling_leaves_the_socket_and_the_timer_as_they_were(self):
        self.install()
        self.reinstall()
        self.assert_active("zgeo.service")
        self.enable_socket_and_timer()
        self.assert_active(*UNITS)
        daemon = self.show("zgeo", "MainPID")
        listening_since = self.show("zgeo.socket", "ActiveEnterTimestampMonotonic")
        self.reinstall()
        self.assert_active(*UNITS)
        self.assertNotEqual(self.show("zgeo", "MainPID"), daemon)
        self.assertEqual(self.show("zgeo.socket", "ActiveEnterTimestampMonotonic"), listening_since)

    def test_the_upgrade_from_0_1_and_the_way_back(self):
        self.install("0.1")
        self.load_cities()
        self.run_commands("echo 'threads = 1' >>/etc/zgeo/zgeo.conf", "systemctl stop zgeo")
        self.enable_socket_and_timer()
        self.assertEqual(self.count(), 2)
        self.install(commands=[command.replace("apt install", KEEPING_SETTINGS)
                               for command in block_with("start zgeo-backup ")])
        self.assert_active(*UNITS)
        self.run_commands("cmp /usr/bin/zgeo /proc/$(pidof zgeo)/exe",
                          "test -e /lib/systemd/system/zgeo-handover.service",
                          "grep -x 'threads = 1' /etc/zgeo/zgeo.conf", "zgeo-admin check")
        self.assertEqual(self.ask("/v1/cities/count?q=munster"), {"count": 1})
        self.assert_socket_starts_the_daemon(2)
        backup = self.newest_backup()
        self.add_a_city()
        self.restore(backup)
        self.assert_active(*UNITS)
        self.assertEqual(self.count(), 2)

        self.install("0.1", [line_with("creates the user").replace(
            "apt install", KEEPING_SETTINGS + " -y --allow-downgrades")])
        self.restore(backup)
        self.assertEqual(self.count(), 2)

    def test_the_upgrade_starts_what_a_reinstall_of_0_1_left_stopped(self):
        self.install("0.1")
        self.run_commands("systemctl stop zgeo")
        self.enable_socket_and_timer()
        self.reinstall()
        self.assertEqual(self.show("zgeo-backup.timer", "ActiveState"), "inactive")
        self.install()
        self.assert_active(*UNITS)

    def test_the_upgrade_from_0_1_starts_nothing_that_was_not_enabled(self):
        self.install("0.1")
        self.install()
        self.run_commands("test -e /lib/systemd/system/zgeo-handover.service")
        self.assert_active("zgeo.service")
