"""SIGTERM finishes the writes that were accepted, and waits for nothing else."""
import signal
import socket

from tests.blackbox import lmdb_file
from tests.blackbox.probes import (POINT, metrics, places_csv, read_to_end, readable,
                                   request_bytes, wait_for_metric)
from tests.blackbox.support import TIMEOUT_S, TestCase, read_reply, wait_until, zgeo

WRITE = request_bytes("POST", "/v1/c/points", body=b'{"lat":1,"lon":2}')


class Stopping(TestCase):
    def setUp(self):
        super().setUp()
        zgeo("import", "--data", self.data, "c", "-", stdin=b"lat,lon\n1,2").check_returncode()
        self.daemon = self.serve("--threads", 1, "--client-timeout", "1h")

    def send(self, sent):
        """Returns once the daemon has read it: its one loop has answered a later connection."""
        sock = self.enterContext(self.daemon.connect())
        sock.sendall(sent)
        with self.daemon.connect() as later:
            later.sendall(request_bytes("GET", "/health"))
            self.ok(read_reply(later))
        self.ok(self.daemon.get("/health"))
        return sock

    def begin_stop(self, number=signal.SIGTERM):
        self.daemon.close()
        self.daemon.process.send_signal(number)
        wait_until(lambda: "stopping" in self.daemon.log, "the daemon to begin stopping")

    def assert_stops_with(self, point_count):
        self.assertEqual(self.daemon.process.wait(TIMEOUT_S), 0)
        self.assertFalse((self.data / "address").exists())
        self.assertEqual(len(zgeo("export", "--data", self.data, "c").stdout.splitlines()),
                         point_count)

    def test_queued_writes_are_stored_and_answered(self):
        idle = self.send(b"")
        with lmdb_file.holding_writes(self.data):
            writers = [self.send(WRITE) for _ in range(5)]
            queued = metrics(self.daemon)["zgeo_queued_write_bytes"]
            writers.append(self.send(request_bytes("POST", "/v1/c/points", body=places_csv(10000))))
            wait_for_metric(self.daemon, "zgeo_queued_write_bytes", lambda size: size > queued)
            self.begin_stop()
            self.assertEqual(read_to_end(idle), b"")
            self.assertRaises(ConnectionRefusedError, self.daemon.connect)
        for sock in writers:
            reply = read_reply(sock)
            self.assertEqual((reply.status, reply.headers["Connection"]), (200, "close"))
            sock.close()
        self.assert_stops_with(1 + 5 + 10000)

    def test_an_unfinished_request_is_refused(self):
        with self.send(WRITE[:-1]) as sock:
            self.begin_stop(signal.SIGINT)
            self.assert_error(read_reply(sock), 503, "nothing was stored")
        self.assert_stops_with(1)

    def test_a_client_that_does_not_read_cannot_hold_up_the_stop(self):
        self.ok(self.daemon.post("/v1/c/points", [{**POINT, "filler": "." * 1000000}] * 8))
        with socket.socket() as deaf:
            deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 8192)
            deaf.connect(("127.0.0.1", self.daemon.port))
            deaf.sendall(request_bytes("GET", "/v1/c/nearest?lat=0&lon=0"))
            readable([deaf])
            self.begin_stop()
            self.assert_stops_with(9)
