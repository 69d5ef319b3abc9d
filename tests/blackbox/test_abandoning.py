"""Work for a client that has hung up ends; a client that has only finished sending is answered."""
import socket

from tests.blackbox.probes import (SLOW_FILTER, SLOW_QUERY, metrics, places_csv, read_to_end,
                                   readable, request_bytes, split_replies)
from tests.blackbox.support import TestCase, wait_until

SLOW_EXPORT = f"/v1/places/points?format=csv&{SLOW_FILTER}"


class Abandoning(TestCase):
    def setUp(self):
        super().setUp()
        self.daemon = self.serve("--threads", 1, "--query-timeout", "1h")
        self.ok(self.daemon.post("/v1/places/points", places_csv(40000)))

    def send_many(self, path, count):
        sockets = [self.daemon.connect() for _ in range(count)]
        for sock in sockets:
            self.addCleanup(sock.close)
            sock.sendall(request_bytes("GET", path))
        return sockets

    def test_queries_and_exports_end_when_their_client_hangs_up(self):
        for route, path in {"list_points": SLOW_EXPORT, "count": SLOW_QUERY}.items():
            with self.subTest(route):
                for sock in self.send_many(path, 300):
                    sock.close()
                name = f'zgeo_requests_total{{route="{route}",status="499"}}'
                wait_until(lambda: metrics(self.daemon).get(name, 0) > 150, "most to be given up")
                wait_until(lambda: metrics(self.daemon)["zgeo_connections"] == 1, "all to close")
        self.assertLess(metrics(self.daemon)["zgeo_rows_read_total"], 150 * 40000)

    def test_a_half_closed_client_that_has_to_wait_gets_its_whole_reply(self):
        expected = self.daemon.get(SLOW_EXPORT).body
        others = self.send_many(SLOW_QUERY, 300)
        [sock] = self.send_many(SLOW_EXPORT, 1)
        sock.shutdown(socket.SHUT_WR)
        readable([sock])
        for other in others:
            other.close()
        [reply] = split_replies(read_to_end(sock))
        self.assertEqual((reply.status, reply.body), (200, expected))

    def test_an_upload_is_stored_although_its_client_does_not_wait(self):
        with self.daemon.connect() as sock:
            sock.sendall(request_bytes("POST", "/v1/more/points", body=places_csv(100000)))
        wait_until(lambda: self.daemon.get("/v1/more").json.get("count") == 100000, "the points")
