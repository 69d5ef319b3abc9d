"""The installed units, judged by systemd's own tools and against the real binary."""
import functools
import re
import signal
import socket
import subprocess

from tests.blackbox.probes import POINT, SLOW_QUERY, places_csv
from tests.blackbox.support import TIMEOUT_S, Client, environment, wait_until
from tests.system.installed import InstalledTestCase, accepts, free_port, run


@functools.cache
def system_calls_of(name):
    if not name.startswith("@"):
        return {name}
    listing = run("systemd-analyze", "syscall-filter", name).stdout
    return set().union(*map(system_calls_of, re.findall(r"(?m)^ +([@\w-]+)$", listing)))


class Units(InstalledTestCase):
    def test_they_verify(self):
        done = run("systemd-analyze", "verify", "--man=no", "--recursive-errors=no",
                   *self.units.iterdir())
        self.assertEqual((done.returncode, done.stdout + done.stderr), (0, ""))

    def test_their_exposure_is_at_most_2(self):
        for unit in self.units.glob("*.service"):
            unit.write_text(re.sub(r"(?m)^User=.*", "User=zgeo", unit.read_text()))
            done = run("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)
            self.assertEqual(done.returncode, 0, done.stdout + done.stderr)

    def assert_unit_allows(self, name, trace_file):
        unit, trace, allowed = (self.units / name).read_text(), trace_file.read_text(), set()
        for denies, names in re.findall(r"(?m)^SystemCallFilter=(~?)(.*)", unit):
            calls = set().union(*map(system_calls_of, names.split()))
            allowed = allowed - calls if denies else allowed | calls
        made = set(re.findall(r"(?m)^\d+ +(\w+)\(", trace))
        self.assertIn("fsync", made)
        self.assertEqual(made - allowed, set())
        families = re.search(r"RestrictAddressFamilies=(.*)", unit).group(1).split()
        self.assertLessEqual(set(re.findall(r" socket(?:pair)?\((\w+)", trace)), set(families))
        self.assertNotIn("PROT_WRITE|PROT_EXEC", trace)

    def test_the_service_may_make_every_system_call_that_the_daemon_does(self):
        trace = self.folder / "trace"
        daemon = self.serve("--access-log", prefix=["strace", "-D", "-f", "-o", trace],
                            env={"NOTIFY_SOCKET": str(self.folder / "notify"),
                                 "WATCHDOG_USEC": "30000"})
        self.ok(daemon.post("/v1/places/points", places_csv(12000)))
        self.ok(daemon.post("/v1/c/points", "lat,lon,name,ttl\n1,2,東京,0.001\n".encode("sjis"),
                            encoding="shift_jis"))
        for path in [SLOW_QUERY, "/v1/places/points", "/backup", "/metrics", "/ready"]:
            self.assertEqual(daemon.get(path).status, 200)
        self.ok(daemon.request("DELETE", "/v1/places"))
        daemon.process.send_signal(signal.SIGHUP)
        daemon.stop()
        wait_until(lambda: "exit_group" in trace.read_text(), "the end of the trace")
        self.assert_unit_allows("zgeo.service", trace)

    def test_the_backup_service_may_make_every_system_call_that_its_job_does(self):
        self.ok(self.serve().post("/v1/c/points", POINT))
        trace, backups = self.folder / "trace", self.folder / "backups"
        (backups / "2001-01-01T000000Z").mkdir(parents=True)
        run("strace", "-f", "-o", trace, self.admin, "rotate", backups, 1).check_returncode()
        self.assert_unit_allows("zgeo-backup.service", trace)


class Activation(InstalledTestCase):
    def activate(self, *addresses):
        listens = [f"--listen={address}" for address in addresses]
        process = self.enterContext(subprocess.Popen(
            ["systemd-socket-activate", *listens, self.prefix / "bin/zgeo", "serve", "--config",
             self.settings], stderr=subprocess.PIPE, text=True, env=environment()))
        self.addCleanup(process.kill)
        return process

    def test_the_daemon_serves_every_passed_socket(self):
        port, path = free_port(), self.folder / "socket"
        process = self.activate(path, f"127.0.0.1:{port}")
        wait_until(lambda: accepts(port), "the socket")
        client = Client(port)
        self.addCleanup(client.close)
        self.ok(client.post("/v1/c/points", POINT))
        done = run("curl", "-s", "--noproxy", "*", "--unix-socket", path, "localhost/v1/c/count")
        self.assertEqual(done.stdout, '{"count":1}\n')
        imported = run(self.admin, "import", "c", "-", input="lat,lon\n1,2\n")
        self.assertIn(f"through the daemon at {path}\n", imported.stderr)
        run(self.admin, "import", "--url", f"unix:{path}", "c", "-", input="lat,lon\n1,2\n")
        self.assertEqual(client.get("/v1/c/count").json, {"count": 3})
        process.terminate()
        self.assertEqual(process.wait(TIMEOUT_S), 0)

    def test_a_passed_socket_beyond_loopback_needs_a_write_token_too(self):
        port = free_port()
        process = self.activate(f"0.0.0.0:{port}")
        wait_until(lambda: accepts(port), "the socket")
        self.assertEqual(process.wait(TIMEOUT_S), 2)
        self.assertIn("--write-token-file", process.stderr.read())

    def test_a_client_waits_through_a_restart(self):
        listener = self.enterContext(socket.create_server(("127.0.0.1", 0)))
        script = 'export LISTEN_FDS=1 LISTEN_PID=$$; exec "$@" 3<&0 </dev/null'
        for count in (1, 2):
            client = Client(listener.getsockname()[1])
            self.addCleanup(client.close)
            client.connection.request("POST", "/v1/c/points", '{"lat":1,"lon":2}')
            daemon = self.serve(prefix=["sh", "-c", script, "sh"], stdin=listener)
            self.assertEqual(client.connection.getresponse().status, 200)
            self.assertEqual(self.ok(daemon.get("/v1/c"))["count"], count)
            client.close()
            daemon.stop()
