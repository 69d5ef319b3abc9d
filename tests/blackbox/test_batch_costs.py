"""What a batch may take of the daemon: its threads, its memory, its disk and its time."""
import gzip
import signal
from pathlib import Path

from tests.blackbox.probes import (IS_SANITIZED, POINT, SLOW_FILTER, descriptor_count, heap_bytes,
                                   places_csv, read_to_end, readable, request_bytes,
                                   wait_for_metric)
from tests.blackbox.support import TIMEOUT_S, TestCase, read_reply, wait_until
from tests.blackbox.test_batches import centres_csv

CENTRES = centres_csv((n % 80, n % 170) for n in range(40000)).encode()
ENDLESS = f"/v1/places/count/batch?radius=20000km&{SLOW_FILTER}"  # minutes
BOUNDLESS = "/v1/places/nearest/batch?k=2000"  # 8 GB


def busy_threads(daemon):
    tasks = Path(f"/proc/{daemon.process.pid}/task").iterdir()
    return sum("(zgeo-query) R" in (task / "stat").read_text() for task in tasks)


class BatchCosts(TestCase):
    def start(self, *flags):
        self.daemon = self.serve("--client-timeout", "1h", *flags)
        self.ok(self.daemon.post("/v1/places/points", places_csv(2000)))

    def send(self, path):
        sock = self.enterContext(self.daemon.connect())
        sock.sendall(request_bytes("POST", path, body=CENTRES))
        return sock

    def wait_until_idle(self):
        wait_until(lambda: not any(busy_threads(self.daemon) for _ in range(50)), "work to end")

    def test_it_runs_on_every_core_and_other_queries_get_their_turn(self):
        self.start()
        for _ in range(4):
            self.send(ENDLESS)
            wait_until(lambda: busy_threads(self.daemon) >= 2, "two threads to be at work")
        self.assertEqual(len(self.daemon.get("/v1/places/nearest", **POINT).ids), 10)
        self.assertEqual(len(self.daemon.get("/v1/places/points").ids), 2000)
        self.assertEqual(self.daemon.post("/v1/places/nearest/batch", POINT).status, 200)

    def test_it_ends_when_its_client_hangs_up(self):
        self.start()
        self.ok(self.daemon.get("/health"))
        descriptors = descriptor_count(self.daemon)
        for path in ENDLESS, BOUNDLESS:
            with self.send(path) as sock:
                readable([sock])
            wait_for_metric(self.daemon, "zgeo_connections", lambda count: count == 1)
            wait_until(lambda: descriptor_count(self.daemon) == descriptors, "its files to close")
            self.wait_until_idle()

    def test_it_does_not_hold_up_a_stop(self):
        self.start()
        streaming = self.send(ENDLESS)
        readable([streaming])
        self.daemon.close()
        self.daemon.process.send_signal(signal.SIGTERM)
        self.assertFalse(read_to_end(streaming).endswith(b"\r\n0\r\n\r\n"))
        self.assertEqual(self.daemon.process.wait(TIMEOUT_S), 0)

    def test_clients_that_do_not_read_hold_little_memory_and_no_snapshot(self):
        self.start("--max-buffered", "16MiB")
        before_bytes = heap_bytes(self.daemon)
        for _ in range(4):
            sock = self.send(BOUNDLESS)
            readable([sock])
        self.wait_until_idle()
        if not IS_SANITIZED:
            self.assertLess(heap_bytes(self.daemon) - before_bytes, 32 * 2**20)
        self.ok(self.daemon.request("DELETE", "/v1/places"))
        self.assertFalse(read_to_end(sock).endswith(b"\r\n0\r\n\r\n"))
        self.assertIn("cut short: there is no collection named places", self.daemon.log)

    def test_a_match_with_a_property_that_came_after_the_header_fails_the_csv(self):
        self.start("--max-buffered", "1MiB")
        sock = self.send(f"{BOUNDLESS}&format=csv")
        readable([sock])
        self.ok(self.daemon.request("PATCH", "/v1/places/points/p7", {"novel": 1}))
        self.assertFalse(read_to_end(sock).endswith(b"\r\n0\r\n\r\n"))
        self.assertIn('no column for "novel"', self.daemon.log)

    def test_the_file_has_a_limit_also_once_unpacked(self):
        self.start("--max-batch", "100KiB")
        self.assert_error(read_reply(self.send("/v1/places/nearest/batch")), 413, "102400")
        self.assert_error(self.daemon.post("/v1/places/nearest/batch", gzip.compress(CENTRES)),
                          413, "102400")

    def test_the_timeout_is_for_each_centre(self):
        self.start("--query-timeout", "1ms")
        self.ok(self.daemon.post("/v1/places/points", places_csv(30000)))
        self.assert_error(self.daemon.post(ENDLESS, POINT), 503, 'centre "1"', "query-timeout")
