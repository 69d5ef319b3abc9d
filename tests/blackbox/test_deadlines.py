"""Clients that are too slow lose their connection; slow but steady ones keep it."""
import socket
import time

from tests.blackbox import lmdb_file
from tests.blackbox.probes import (POINT, metrics, read_to_end, readable, request_bytes,
                                   split_replies, wait_for_metric)
from tests.blackbox.support import TestCase, read_reply

WRITE = request_bytes("POST", "/v1/c/points", body=b'{"lat":1,"lon":2}')


class Deadlines(TestCase):
    def test_dripping_a_head_or_a_body_does_not_keep_a_connection(self):
        daemon = self.serve("--client-timeout", "300ms")
        starts = [b"GET /", b"GET /health HTTP/1.1\r\nSlow: ",
                  request_bytes("POST", "/v1/c/points", "Content-Length: 100000")]
        dripping = [self.enterContext(daemon.connect()) for _ in starts]
        for sock, start in zip(dripping, starts):
            sock.sendall(start)
        for _ in range(1000):
            for sock in readable(dripping, 0.03):
                self.assert_error(read_reply(sock), 408, "client-timeout")
                dripping.remove(sock)
            if not dripping:
                break
            for sock in dripping:
                sock.sendall(b"a")
        self.assertEqual(dripping, [])

    def test_a_refused_client_that_keeps_sending_at_full_speed_is_dropped(self):
        give_up_at = time.monotonic() + 20
        with self.serve().connect() as sock, self.assertRaises(ConnectionError):
            sock.sendall(request_bytes("POST", "/nowhere", "Content-Length: 999999999999"))
            while time.monotonic() < give_up_at:
                sock.sendall(bytes(1 << 24))

    def test_a_client_that_says_nothing_is_dropped(self):
        daemon = self.serve("--client-timeout", "100ms")
        with daemon.connect() as silent, daemon.connect() as blank:
            blank.sendall(b"\r\n")
            self.assertEqual((read_to_end(silent), read_to_end(blank)), (b"", b""))

    def test_an_idle_connection_is_dropped(self):
        with self.serve("--idle-timeout", "100ms", "--client-timeout", "1h").connect() as sock:
            sock.sendall(WRITE)
            self.assertEqual([reply.status for reply in split_replies(read_to_end(sock))], [200])

    def test_waiting_for_the_disk_is_not_held_against_the_client(self):
        daemon = self.serve("--client-timeout", "500ms", "--idle-timeout", "500ms")
        with lmdb_file.holding_writes(self.data):
            waiting = self.enterContext(daemon.connect())
            waiting.sendall(WRITE)
            with daemon.connect() as later:
                self.assertEqual(read_to_end(later), b"")
        self.ok(read_reply(waiting))

    def test_a_steady_upload_may_take_longer_than_the_timeout(self):
        daemon = self.serve("--client-timeout", "1s")

        def pieces():
            for _ in range(30):
                yield b" " * 4096
                time.sleep(0.05)
            yield b'{"lat":1,"lon":2}'

        self.assertEqual(self.ok(daemon.post("/v1/c/points", pieces()))["added"], 1)

    def test_a_client_that_never_reads_is_dropped_and_a_steady_reader_is_not(self):
        daemon = self.serve("--client-timeout", "1s")
        self.ok(daemon.post("/v1/c/points", [{**POINT, "filler": "." * 1000000}] * 8))
        request = request_bytes("GET", "/v1/c/nearest?lat=0&lon=0", "Connection: close")
        deaf, steady = self.enterContext(socket.socket()), self.enterContext(socket.socket())
        for sock in (steady, deaf):
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 8192)
            sock.connect(("127.0.0.1", daemon.port))
            sock.sendall(request)
        received = b""
        while not readable([deaf], 0) or metrics(daemon)["zgeo_connections"] > 2:
            received += steady.recv(4096)
            time.sleep(0.02)
        [reply] = split_replies(received + read_to_end(steady))
        self.assertEqual(len(reply.ids), 8)
        wait_for_metric(daemon, "zgeo_buffered_bytes", lambda held: held == 0)
