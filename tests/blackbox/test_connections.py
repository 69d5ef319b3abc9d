"""Many connections, too many, and those whose clients vanish."""
import os
import resource
import socket
import struct
import time
from pathlib import Path

from tests.blackbox import lmdb_file
from tests.blackbox.probes import (IS_SANITIZED, POINT, SLOW_QUERY, descriptor_count, heap_bytes,
                                   metrics, places_csv, read_to_end, readable, request_bytes,
                                   wait_for_metric)
from tests.blackbox.support import TestCase, read_reply, wait_until

HEALTH = request_bytes("GET", "/health")
MANY = 10000


def reset(sock):
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    sock.close()


def busy_seconds_of_main_thread(daemon):
    pid = daemon.process.pid
    fields = Path(f"/proc/{pid}/task/{pid}/stat").read_text().rsplit(")", 1)[1].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


class Connections(TestCase):
    def connect(self, daemon, sent=b""):
        sock = daemon.connect()
        self.addCleanup(sock.close)
        sock.sendall(sent)
        return sock

    def test_ten_thousand_connections_are_all_served_in_little_memory(self):
        _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
        if most < MANY + 1000:
            self.skipTest(f"this user may open only {most} files")
        daemon = self.serve(prefix=["prlimit", "--nofile=1024:"])  # the soft limit under systemd
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
        self.ok(daemon.post("/v1/c/points", places_csv(100)))
        before = heap_bytes(daemon)
        query = request_bytes("GET", "/v1/c/nearest?lat=1&lon=2")
        sockets = [self.connect(daemon, query) for _ in range(MANY)]
        self.assertEqual({sock.recv(4096)[:12] for sock in sockets}, {b"HTTP/1.1 200"})
        self.assertEqual(metrics(daemon)["zgeo_connections"], MANY + 1)
        if not IS_SANITIZED:
            self.assertLess(heap_bytes(daemon) - before, MANY * 8192)
        for sock in sockets:
            reset(sock)
        wait_for_metric(daemon, "zgeo_connections", lambda count: count == 1)

    def test_requests_that_wait_in_a_pipeline_are_left_with_the_kernel(self):
        daemon = self.serve()
        write = request_bytes("POST", "/v1/c/points", body=b'{"lat":1,"lon":2}')
        before = heap_bytes(daemon)
        with lmdb_file.holding_writes(self.data):
            for _ in range(300):
                self.connect(daemon, write + HEALTH * 1500)
            for _ in range(2):  # one for each event loop
                self.ok(read_reply(self.connect(daemon, HEALTH)))
            if not IS_SANITIZED:
                self.assertLess(heap_bytes(daemon) - before, 300 * 32 * 1024)

    def test_a_connection_beyond_the_limit_is_told_so(self):
        daemon = self.serve("--max-connections", 3)
        self.ok(daemon.get("/health"))
        held = [self.connect(daemon) for _ in range(2)]
        surplus = self.connect(daemon, HEALTH)
        self.assert_error(read_reply(surplus), 503, "max-connections")
        self.assertEqual(read_to_end(surplus), b"")
        surplus.close()
        held[0].close()
        wait_for_metric(daemon, "zgeo_connections", lambda count: count == 2)
        self.ok(read_reply(self.connect(daemon, HEALTH)))

    def test_a_low_limit_on_files_leaves_some_for_uploads(self):
        daemon = self.serve(prefix=["prlimit", "--nofile=100"])
        self.assertIn("the limit on open files allows", daemon.log)
        self.ok(daemon.get("/health"))
        for _ in range(150):
            self.connect(daemon)
        wait_until(lambda: "new connections must wait" in daemon.log, "the listener to pause")
        self.assertEqual(self.ok(daemon.post("/v1/c/points", places_csv(9000)))["added"], 9000)

    def test_running_out_of_descriptors_neither_spins_nor_lasts(self):
        daemon = self.serve()
        self.ok(daemon.post("/v1/c/points", POINT))
        pid = daemon.process.pid
        _, most = limits = resource.prlimit(pid, resource.RLIMIT_NOFILE)
        resource.prlimit(pid, resource.RLIMIT_NOFILE, (3, most))
        try:
            waiting = self.connect(daemon, HEALTH)
            wait_until(lambda: "Too many open files" in daemon.log, "accept to fail")
            before = busy_seconds_of_main_thread(daemon)
            time.sleep(0.5)
            self.assertLess(busy_seconds_of_main_thread(daemon) - before, 0.1)
            self.ok(daemon.post("/v1/c/points", POINT))
            self.assert_error(daemon.post("/v1/c/points", places_csv(9000)), 503, "open files")
        finally:
            resource.prlimit(pid, resource.RLIMIT_NOFILE, limits)
        self.ok(read_reply(waiting))
        self.assertEqual(daemon.log.count("new connections must wait"), 1)

    def test_clients_that_vanish_leave_nothing_behind(self):
        """Under AddressSanitizer, the daemon's clean exit also says that no memory leaked."""
        daemon = self.serve()
        self.ok(daemon.get("/health"))
        self.ok(daemon.post("/v1/places/points", places_csv(3000)))
        descriptors = descriptor_count(daemon)
        self.ok(daemon.post("/v1/places/points", [{**POINT, "filler": "." * 500000}] * 10))
        upload = request_bytes("POST", "/v1/c/points", body=places_csv(9000))
        long_replies = [request_bytes("GET", path) for path in (
            "/v1/places/points", "/v1/places/nearest?lat=0&lon=0&k=4000", "/backup")]
        unanswered = [b"", HEALTH[:10], HEALTH[:-1], HEALTH * 500, upload[:1000], upload[:-1],
                      upload, request_bytes("GET", SLOW_QUERY), *long_replies]
        for vanish in (reset, socket.socket.close):
            for sent in unanswered:
                vanish(self.connect(daemon, sent))
            for sent in long_replies:
                vanish(readable([self.connect(daemon, sent)])[0])
        wait_for_metric(daemon, "zgeo_connections", lambda count: count == 1)
        wait_until(lambda: descriptor_count(daemon) == descriptors, "descriptors to be closed")
        self.assertEqual(metrics(daemon)["zgeo_buffered_bytes"], 0)
        self.assertEqual(sorted(os.listdir(self.data)),
                         ["address", "data.mdb", "lock.mdb", "wal.0", "wal.1"])
        self.assertNotIn("error", daemon.log)
