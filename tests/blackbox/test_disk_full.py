"""With no room, writes get a 507 and reads go on. With room again, writes go on."""
import os
import resource
import subprocess
import unittest
from pathlib import Path

from tests.blackbox.probes import POINT, places_csv
from tests.blackbox.support import TestCase, wait_until, zgeo

IN_NAMESPACE = ["unshare", "--user", "--map-root-user", "--mount"]
CAN_MOUNT = subprocess.run([*IN_NAMESPACE, "mount", "-t", "tmpfs", "tmpfs", "/tmp"],
                           capture_output=True).returncode == 0


class OutOfRoom:
    """What holds however the room runs out."""

    def write_until_refused(self):
        for stored in range(1000):
            reply = self.daemon.post("/v1/c/points", [{**POINT, "filler": "." * 3000}] * 10)
            if reply.status != 200:
                self.assert_error(reply, 507)
                return stored * 10
        self.fail("the room never ran out")

    def assert_count(self, count):
        self.assertEqual(self.ok(self.daemon.get("/v1/c/count", bbox="-180,-90,180,90")),
                         {"count": count})
        self.assert_store_is_sound()

    def test_small_writes(self):
        self.ok(self.daemon.post("/v1/c/points", places_csv(100)))
        self.leave_room(200000)
        stored = 100 + self.write_until_refused() + self.write_until_refused()
        self.assert_count(stored)
        self.assertEqual(len(self.daemon.get("/v1/c/nearest", **POINT).ids), 10)
        self.ok(self.daemon.get("/ready"))
        self.give_room()
        self.ok(self.daemon.post("/v1/c/points", places_csv(100, filler="." * 3000)))
        self.assert_count(stored)
        # Each run of failures is logged once. The log's second file may give a respite between two.
        self.assertIn(self.daemon.log.count("a write failed"), (1, 2))
        self.assertEqual(self.daemon.log.count("writes succeed again"),
                         self.daemon.log.count("a write failed"))

    def test_a_large_upload_that_runs_out_at_any_stage(self):
        self.ok(self.daemon.post("/v1/c/points", places_csv(100)))
        upload = places_csv(12000)
        for room in (0, 300000, 600000, 900000):
            self.leave_room(room)
            self.assert_error(self.daemon.post("/v1/c/points", upload), 507)
            self.assert_count(100)
            self.give_room()
        self.ok(self.daemon.post("/v1/c/points", upload))
        self.assert_count(12000)


class FileSizeLimit(OutOfRoom, TestCase):
    def setUp(self):
        super().setUp()
        self.daemon = self.serve()

    def limit_files(self, size):
        resource.prlimit(self.daemon.process.pid, resource.RLIMIT_FSIZE,
                         (size, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))

    def leave_room(self, size):
        self.limit_files((self.data / "data.mdb").stat().st_size + size)

    def give_room(self):
        self.limit_files(resource.getrlimit(resource.RLIMIT_FSIZE)[1])


@unittest.skipUnless(CAN_MOUNT, "this user may not mount a tmpfs in a namespace")
class FullFileSystem(OutOfRoom, TestCase):
    def setUp(self):
        super().setUp()
        script = 'mount -t tmpfs -o size=16m tmpfs "$0" && exec "$@"'
        self.daemon = self.serve(prefix=[*IN_NAMESPACE, "sh", "-c", script, self.folder])
        self.disk = Path(f"/proc/{self.daemon.process.pid}/root{self.folder}")
        self.data = self.disk / "data"

    def leave_room(self, size):
        def no_temporary_file_is_left():
            named = sum(path.stat().st_blocks * 512 for path in self.disk.rglob("*"))
            status = os.statvfs(self.disk)
            return (status.f_blocks - status.f_bfree) * status.f_bsize == named

        wait_until(no_temporary_file_is_left, "temporary files to go")
        status = os.statvfs(self.disk)
        (self.disk / "ballast").write_bytes(bytes(status.f_bavail * status.f_bsize - size))

    def give_room(self):
        (self.disk / "ballast").unlink()

    def test_a_backup_that_does_not_fit_fails_and_leaves_no_store(self):
        self.ok(self.daemon.post("/v1/c/points", places_csv(5000)))
        self.leave_room(100000)
        self.assert_error(self.daemon.get("/backup"), 507)
        done = zgeo("backup", "--data", self.data, self.disk / "copy")
        self.assertEqual(done.returncode, 1)
        self.assertRegex(done.stderr, "no room|disk is full")
        self.assertEqual(os.listdir(self.disk / "copy"), [])

    def test_a_restored_store_on_a_full_disk_is_refused_and_does_not_crash(self):
        """LMDB maps a new lock file without giving it blocks."""
        zgeo("backup", "--data", self.data, self.disk / "copy").check_returncode()
        self.leave_room(0)
        done = zgeo("serve", "--data", self.disk / "copy", "--listen", "127.0.0.1:0")
        self.assertEqual(done.returncode, 1, done.stderr)
        self.assertIn("No space left", done.stderr)

    def test_a_full_disk_can_be_relieved_by_dropping_a_collection(self):
        self.ok(self.daemon.post("/v1/old/points", places_csv(10000)))
        self.leave_room(200000)
        self.write_until_refused()
        self.ok(self.daemon.request("DELETE", "/v1/old"))
        batch = [{**POINT, "filler": "." * 3000}] * 50
        wait_until(lambda: self.daemon.post("/v1/c/points", batch).status == 200, "room", 10)
