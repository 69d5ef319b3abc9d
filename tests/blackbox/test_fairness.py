"""Long jobs on a daemon with one event loop leave it free for small queries."""
import gzip
from contextlib import ExitStack
from pathlib import Path

from tests.blackbox import lmdb_file
from tests.blackbox.probes import (POINT, SLOW_FILTER, SLOW_QUERY, UNINDEXED_VALUE, places_csv,
                                   readable, request_bytes)
from tests.blackbox.support import TestCase, read_reply, wait_until

SMALL_QUERIES = 20
ATTEMPTS = 10


def threads_waiting_for_lmdb(daemon):
    """Those in a system call whose first argument lies in the map of LMDB's lock file."""
    process = Path(f"/proc/{daemon.process.pid}")
    [span] = (line.split()[0] for line in (process / "maps").read_text().splitlines()
              if line.endswith("lock.mdb"))
    start, end = (int(address, 16) for address in span.split("-"))
    calls = {task: (task / "syscall").read_text().split() for task in (process / "task").iterdir()}
    return [(task / "comm").read_text().strip() for task, call in calls.items()
            if len(call) > 3 and start <= int(call[1], 16) < end]


class Fairness(TestCase):
    def setUp(self):
        super().setUp()
        self.daemon = self.serve("--threads", 1, "--query-timeout", "1h")
        self.ok(self.daemon.post("/v1/places/points", places_csv(20000)))

    def ask_small_queries(self):
        for _ in range(SMALL_QUERIES):
            self.assertEqual(len(self.daemon.get("/v1/places/nearest", **POINT).ids), 10)

    def overtake(self, request):
        """The reply to a request that small queries, sent after it, have overtaken.

        A job that held the loop could never be overtaken. One that does not may still finish while
        a busy machine keeps this process waiting, so there are several attempts.
        """
        for _ in range(ATTEMPTS):
            with self.daemon.connect() as sock:
                sock.sendall(request)
                self.ask_small_queries()
                is_overtaken = not readable([sock], 0)
                reply = read_reply(sock)
            if is_overtaken:
                return reply
        self.fail("the small queries had to wait")

    def test_a_whole_globe_query_with_an_unindexed_filter(self):
        self.assertEqual(self.ok(self.overtake(request_bytes("GET", SLOW_QUERY))), {"count": 20000})
        names = "|".join([*(f"place+{n}" for n in range(100)), UNINDEXED_VALUE])
        matchless = f"/v1/places/points?{SLOW_FILTER}&where=name!={names}&format=json"
        self.assertEqual(self.overtake(request_bytes("GET", matchless)).ids, [])

    def test_reading_a_large_upload(self):
        """It arrives at once and fails in its last line, so parsing is all that takes time."""
        body = gzip.compress(b'{"lat":1,"lon":2}\n' * 50000 + b'{"lat":91,"lon":200}\n')
        reply = self.overtake(request_bytes("POST", "/v1/more/points", body=body))
        self.assert_error(reply, 400, "50001")

    def test_storing_a_large_upload(self):
        with self.daemon.connect() as sock:
            with lmdb_file.writing(self.data):
                sock.sendall(request_bytes("POST", "/v1/places/points", body=places_csv(40000, 1)))
                self.ask_small_queries()
            while not readable([sock], 0):
                self.ask_small_queries()
            self.assertEqual(self.ok(read_reply(sock))["updated"], 20000)


class BesideAnUpload(TestCase):
    def begin_upload(self, count, *flags):
        """The upload stays in its rebuild until the result, an ExitStack, ends.

        The other collection is small, so that it leaves the merger nothing to do: if that came
        to LMDB first, the loader would wait for the merger instead.
        """
        self.daemon = self.serve("--threads", 1, *flags)
        self.ok(self.daemon.post("/v1/places/points", places_csv(200)))
        self.upload = self.enterContext(self.daemon.connect())
        with ExitStack() as stack:
            stack.enter_context(lmdb_file.writing(self.data))
            self.upload.sendall(request_bytes("POST", "/v1/new/points", body=places_csv(count)))
            wait_until(lambda: "zgeo-loader" in threads_waiting_for_lmdb(self.daemon), "a rebuild")
            return stack.pop_all()

    def test_only_the_writes_of_its_own_collection_wait(self):
        with self.begin_upload(10000):
            own = self.enterContext(self.daemon.connect())
            own.sendall(request_bytes("DELETE", "/v1/new/points/p1"))
            for _ in range(SMALL_QUERIES):
                self.ok(self.daemon.post("/v1/places/points", POINT))
            self.assertEqual(readable([self.upload, own], 0), [])
        self.assertEqual(self.ok(read_reply(self.upload))["added"], 10000)
        self.assertEqual(self.ok(read_reply(own))["deleted"], 1)

    def test_settings_and_deletes_by_query_of_other_collections_do_not_wait(self):
        with self.begin_upload(10000):
            self.ok(self.daemon.request("PUT", "/v1/places", {"time_field": "seen"}))
            deleted = self.daemon.request("DELETE", "/v1/places/points", where="name=place 7")
            self.assertEqual(self.ok(deleted), {"removed": 2})
            self.assertEqual(readable([self.upload], 0), [])
        self.assertEqual(self.ok(read_reply(self.upload))["added"], 10000)

    def test_with_little_memory_a_small_batch_is_an_upload(self):
        with self.begin_upload(4000, "--write-memory", "1MiB"):
            self.ok(self.daemon.post("/v1/places/points", POINT))
            self.assertEqual(readable([self.upload], 0), [])
        self.assertEqual(self.ok(read_reply(self.upload))["added"], 4000)
