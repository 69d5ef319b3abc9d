"""Both kinds of backup, taken under writes, restore to a sound store as of one moment."""
import concurrent.futures
import itertools
import os
import threading

from tests.blackbox.probes import POINT, places_csv
from tests.blackbox.support import Client, TestCase, wait_until, zgeo


class Backup(TestCase):
    def keep_writing(self, port):
        """Gives the same points of two collections the same rising number, the first one first."""
        client = Client(port)
        for batch in itertools.takewhile(lambda _: not self.is_done.is_set(), itertools.count(1)):
            for name in ("first", "second"):
                self.ok(client.post(f"/v1/{name}/points", places_csv(200, batch, batch=batch)))
            self.acknowledged = batch
        client.close()

    def restored_batch(self, daemon, name):
        hits = self.ok(daemon.get(f"/v1/{name}/nearest", **POINT, k=1000))["results"]
        batches = {hit["properties"]["batch"] for hit in hits}
        self.assertEqual((len(hits), len(batches)), (200, 1))
        return batches.pop()

    def assert_restores(self, back_up):
        daemon = self.serve()
        self.ok(daemon.post("/v1/middle/points", places_csv(10000)))
        self.acknowledged, self.is_done, copies = 0, threading.Event(), {}
        with concurrent.futures.ThreadPoolExecutor() as threads:
            writing = threads.submit(self.keep_writing, daemon.port)
            try:
                for name in "abc":
                    last = self.acknowledged
                    wait_until(lambda: self.acknowledged > last or writing.done(), "a write")
                    copies[self.folder / name] = self.acknowledged
                    back_up(daemon, self.folder / name)
            finally:
                self.is_done.set()
            writing.result()
        for copy, acknowledged in copies.items():
            self.assert_store_is_sound(copy)
            restored = self.serve(data=copy)
            first, second = (self.restored_batch(restored, name) for name in ("first", "second"))
            self.assertGreaterEqual(second, acknowledged)
            self.assertIn(first - second, (0, 1))
            self.assertEqual(restored.get("/v1/middle/points").body,
                             daemon.get("/v1/middle/points").body)
            self.ok(restored.post("/v1/new/points", POINT))

    def test_by_command(self):
        self.assert_restores(
            lambda _, target: zgeo("backup", "--data", self.data, target).check_returncode())

    def test_by_http(self):
        def download(daemon, target):
            reply = daemon.get("/backup")
            self.assertIn('filename="data.mdb"', reply.headers["Content-Disposition"])
            target.mkdir()
            (target / "data.mdb").write_bytes(reply.body)

        self.assert_restores(download)

    def test_a_backup_never_replaces_a_store(self):
        zgeo("import", "--data", self.data, "c", "-", stdin=places_csv(3)).check_returncode()
        zgeo("backup", "--data", self.data, self.folder / "copy").check_returncode()
        for target in (self.folder / "copy", self.data):
            before = (target / "data.mdb").read_bytes()
            done = zgeo("backup", "--data", self.data, target)
            self.assertEqual(done.returncode, 1)
            self.assertIn("already holds a store", done.stderr)
            self.assertEqual((target / "data.mdb").read_bytes(), before)

    def test_a_wrong_directory_is_neither_backed_up_nor_found_sound(self):
        for directory in (self.folder / "missing", self.folder):
            for command in (["check"], ["backup", self.folder / "copy"]):
                self.assertEqual(zgeo(*command, "--data", directory).returncode, 1)
        self.assertEqual(os.listdir(self.folder), [])
