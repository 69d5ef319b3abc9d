"""What a batch may take of the daemon: its threads, its memory, its disk and its time."""
import gzip
import http.client
import json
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


def busy_threads(daemon, pool="query"):
    tasks = Path(f"/proc/{daemon.process.pid}/task").iterdir()
    return sum(f"(zgeo-{pool}) R" in (task / "stat").read_text() for task in tasks)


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

    def test_its_centres_and_long_answers_count_against_the_limit(self):
        self.start("--max-batch", "600KiB")
        self.assertLess(len(CENTRES), 300 * 1024)
        self.assert_error(self.daemon.post("/v1/places/nearest/batch", CENTRES), 413, "max-batch")
        self.daemon.stop()
        self.start("--max-batch", "600KiB", "--max-buffered", "1MiB")
        self.ok(self.daemon.post("/v1/places/points", places_csv(2000, filler="." * 500)))
        self.assert_error(self.daemon.post(BOUNDLESS, POINT), 413, "max-batch")

    def test_batches_share_the_limit_and_give_it_back(self):
        self.start("--max-batch", "1500KiB")
        path = "/v1/places/count/batch?radius=1"
        with self.send(BOUNDLESS) as holder:
            readable([holder])
            reply = self.daemon.post(path, CENTRES)
            self.assert_error(reply, 503, "max-batch")
            self.assertIn("Retry-After", reply.headers)
            self.assertEqual(self.daemon.post(path, POINT).status, 200)
            self.ok(self.daemon.post("/v1/places/points", CENTRES))
        wait_until(lambda: self.daemon.post(path, CENTRES).status == 200, "the room to be free")

    def test_reading_its_file_holds_up_no_upload(self):
        self.start()
        body = gzip.compress(b"lat,lon\n" + b"1,1\n" * 8000000, 1)
        batches = [self.enterContext(self.daemon.connect()) for _ in range(4)]
        for sock in batches:
            sock.sendall(request_bytes("POST", "/v1/places/count/batch?radius=1", body=body))
        wait_until(lambda: busy_threads(self.daemon, "centres") == 2, "the files to be read")
        self.ok(self.daemon.post("/v1/places/points?dry_run", gzip.compress(b"lat,lon\n1,1\n")))
        self.assertEqual(readable(batches, 0), [])

    def begin(self, path, *headers):
        sock = self.enterContext(self.daemon.connect())
        sock.sendall(request_bytes("POST", path, *headers, body=CENTRES))
        response = self.enterContext(http.client.HTTPResponse(sock))
        response.begin()
        return response

    def test_with_fields_an_expiry_that_came_after_the_header_is_left_out(self):
        self.start("--max-buffered", "1MiB")
        path = "/v1/places/nearest/batch?k=8&format=csv&fields="
        without, named = self.begin(path + "name"), self.begin(path + "expires_at")
        self.ok(self.daemon.request("PATCH", "/v1/places/points", [
            {"id": f"p{n}", "expires_at": "2999-01-01T00:00:00Z"} for n in range(2000)]))
        self.assertRegex(without.read()[-100:], rb"\n40000,.*,place \d+\n$")
        self.assertRegex(named.read()[-100:], rb"\n40000,.*,2999-01-01T\S+\n$")

    def test_ndjson_that_fails_midway_ends_with_the_error(self):
        self.start("--max-buffered", "1MiB")
        response = self.begin(BOUNDLESS)
        self.ok(self.daemon.request("DELETE", "/v1/places"))
        with self.assertRaises(http.client.IncompleteRead) as cut:
            response.read()
        *answers, last = map(json.loads, cut.exception.partial.splitlines())
        self.assertEqual({len(answer["results"]) for answer in answers}, {2000})
        self.assertEqual(last["error"]["code"], "not_found")

    def test_the_timeout_is_for_each_centre(self):
        self.start("--query-timeout", "1ms")
        self.ok(self.daemon.post("/v1/places/points", places_csv(30000)))
        self.assert_error(self.daemon.post(ENDLESS, POINT), 503, 'centre "1"', "query-timeout")
