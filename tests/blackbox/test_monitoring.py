"""What the daemon tells about itself: metrics, log lines, and messages to systemd."""
import fcntl
import os
import re
import signal
import socket
import subprocess

from tests.blackbox.probes import POINT, metrics, places_csv, readable, request_bytes
from tests.blackbox.support import (BINARY, TIMEOUT_S, Client, TestCase, environment, read_reply,
                                    wait_until)


class Metrics(TestCase):
    def test_they_count_what_happened_on_every_thread(self):
        daemon = self.serve()
        self.ok(daemon.post("/v1/c/points", places_csv(500)))
        self.ok(daemon.post("/v1/d/points", POINT))
        other = Client(daemon.port)
        self.addCleanup(other.close)
        plans = [self.ok(client.get("/v1/c/nearest", **POINT, explain=""))["plan"]
                 for client in (daemon, other, other)]
        daemon.get("/v1/c/nearest")
        daemon.get("/nowhere")
        expected = {
            'zgeo_requests_total{route="nearest",status="200"}': 3,
            'zgeo_requests_total{route="nearest",status="400"}': 1,
            'zgeo_requests_total{route="add_points",status="200"}': 2,
            'zgeo_requests_total{route="none",status="404"}': 1,
            'zgeo_request_duration_seconds_count{route="nearest"}': 4,
            'zgeo_request_duration_seconds_bucket{route="nearest",le="+Inf"}': 4,
            "zgeo_rows_read_total": sum(plan["rows"] for plan in plans),
            "zgeo_commit_writes_sum": 2,
            'zgeo_commit_bytes_bucket{le="256"}': 1,
            "zgeo_commit_duration_seconds_count": 2,
            'zgeo_points{collection="c"}': 500,
            'zgeo_points{collection="d"}': 1,
            "zgeo_store_bytes": (self.data / "data.mdb").stat().st_size,
            "zgeo_connections": 2,
            "zgeo_queued_write_bytes": 0,
        }
        samples = metrics(daemon)
        self.assertEqual({name: samples.get(name) for name in expected}, expected)
        buckets = [count for name, count in samples.items() if '_bucket{route="nearest"' in name]
        self.assertEqual(buckets, sorted(buckets))
        self.assertGreater(samples['zgeo_request_duration_seconds_sum{route="add_points"}'], 0)


class Logs(TestCase):
    def test_requests_are_not_logged_by_default(self):
        daemon = self.serve()
        before = daemon.log
        self.ok(daemon.post("/v1/c/points", POINT))
        self.assert_error(daemon.get("/nowhere"), 404)
        self.assertEqual(daemon.log, before)
        self.assertRegex(before, r"^\d{4}-\d\d-\d\dT[\d:.]+Z ")

    def test_the_access_log_has_one_line_a_request_and_no_coordinates(self):
        daemon = self.serve("--access-log")
        before = len(daemon.log)
        reply = daemon.get("/v1/c/nearest", **POINT)
        daemon.get("/a%0Aforged")
        with daemon.connect() as sock:
            sock.sendall(b"\x1b[2J\r\n")
            read_reply(sock)
        entries = [re.fullmatch(r"\S+Z 127\.0\.0\.1:\d+ (.*) (\d+) \d+us", line).groups()
                   for line in daemon.log[before:].splitlines()]
        self.assertEqual([request for request, _ in entries],
                         ["GET /v1/c/nearest 404", "GET /a%0Aforged 404", "- - 400"])
        self.assertEqual(int(entries[0][1]), len(reply.body))

    def test_journald_gets_priorities_instead_of_times(self):
        token_file = self.write_file("token", "writer")
        script = 'JOURNAL_STREAM=$(stat -L -c %d:%i /dev/stderr) exec "$@"'
        daemon = self.serve("--write-token-file", token_file, prefix=["sh", "-c", script, "sh"])
        token_file.unlink()
        daemon.process.send_signal(signal.SIGHUP)
        wait_until(lambda: "keeping" in daemon.log, "the reload")
        self.assertRegex(daemon.log, r"(?m)^<6>zgeo \S+ serves ")
        self.assertRegex(daemon.log, r"(?m)^<3>keeping the old tokens")

    def test_an_inherited_journal_variable_is_not_believed(self):
        self.assertNotIn("<6>", self.serve(env={"JOURNAL_STREAM": "1:1"}).log)


class Supervision(TestCase):
    def setUp(self):
        super().setUp()
        self.manager = self.enterContext(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        self.manager.bind(str(self.folder / "notify"))
        self.manager.settimeout(TIMEOUT_S)
        self.env = {"NOTIFY_SOCKET": self.manager.getsockname()}

    def message(self):
        return self.manager.recv(4096).decode()

    def test_readiness_and_stopping_are_announced(self):
        daemon = self.serve(env=self.env)
        self.assertEqual(self.message(), f"READY=1\nSTATUS=Listening on 127.0.0.1:{daemon.port}")
        daemon.stop()
        self.assertEqual(self.message(), "STOPPING=1")

    def test_a_daemon_that_cannot_start_is_never_ready(self):
        self.serve()
        with self.assertRaisesRegex(AssertionError, "in use"):
            self.serve(env=self.env)
        self.assertEqual(readable([self.manager], 0), [])

    def test_the_watchdog_is_fed_only_while_the_loops_turn(self):
        """An access log that nobody reads makes a loop hang."""
        process = self.enterContext(subprocess.Popen(
            [BINARY, "serve", "--data", self.data, "--listen", "127.0.0.1:0", "--access-log"],
            stderr=subprocess.PIPE, env=environment(**self.env, WATCHDOG_USEC="150000")))
        self.addCleanup(process.kill)
        pipe_bytes = fcntl.fcntl(process.stderr, fcntl.F_SETPIPE_SZ, 4096)
        port = int(self.message().rsplit(":", 1)[1])
        self.assertEqual([self.message(), self.message()], ["WATCHDOG=1"] * 2)
        with socket.create_connection(("127.0.0.1", port)) as sock:
            sock.sendall(request_bytes("GET", "/" + "a" * 500) * (pipe_bytes // 500 + 2))
            wait_until(lambda: not (readable([self.manager], 0.5) and self.message()), "silence")
            while not readable([self.manager], 0.01):
                if readable([process.stderr], 0):
                    os.read(process.stderr.fileno(), pipe_bytes)
        self.assertEqual(self.message(), "WATCHDOG=1")
