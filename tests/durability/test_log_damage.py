"""A killed daemon's log: torn, damaged, missing, or beside another data file."""
import os
import shutil
import struct

from tests.blackbox import lmdb_file
from tests.blackbox.probes import metrics, wait_for_metric
from tests.blackbox.support import zgeo
from tests.durability.support import TestCase, file_contents, final_states, read_offline, verify
from tests.durability.workload import WRITE_MEMORY

FIRST_FRAME, FRAME_HEAD_BYTES = 4096, 16


def frames_of(path):
    """Where each starts and ends."""
    content, frames, start = path.read_bytes(), [], FIRST_FRAME
    while content[start:start + 8] == content[24:32]:
        end = start + FRAME_HEAD_BYTES + struct.unpack_from(">I", content, start + 8)[0]
        frames.append((start, end))
        start = end
    return frames


def overwrite(path, offset, data):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(data)


def flip(path, offset):
    overwrite(path, offset, bytes([path.read_bytes()[offset] ^ 4]))


class LogDamageTest(TestCase):
    """The log is in its third generation, whose three frames are in wal.1."""

    def setUp(self):
        super().setUp()
        self.daemon = self.serve(*WRITE_MEMORY)
        self.writer, = self.new_writers("a")
        self.earlier, self.intact = self.folder / "earlier", self.folder / "intact"
        self.current, self.spare = self.data / "wal.1", self.data / "wal.0"
        self.put(1)
        self.copy(self.data, self.earlier)
        for merges in 1, 2:
            self.fill_a_generation()
            wait_for_metric(self.daemon, "zgeo_merges_total", lambda count: count == merges)
        for _ in range(3):
            self.put(2)

    def put(self, count):
        write = self.writer.put(self.dice.sample(range(999), count), 400)
        self.ok(self.writer.send(self.daemon, write))

    def fill_a_generation(self):
        """A drop is merged at once."""
        self.put(5)
        self.ok(self.daemon.request("PUT", "/v1/dropped"))
        self.ok(self.daemon.request("DELETE", "/v1/dropped"))

    def kill(self):
        self.daemon.kill()
        self.copy(self.data, self.intact)
        self.frames = frames_of(self.current)

    def assert_refused(self, phrase):
        """By every command, none of which changes a file. Then the damage is undone."""
        contents = file_contents(self.data)
        for command in [("serve", "--listen", "127.0.0.1:0"), ("check",), ("export", "a"),
                        ("backup", self.folder / "backup"), ("import", "a", "-")]:
            done = zgeo(*command, "--data", self.data, stdin=b"lat,lon\n1,2\n")
            self.assertEqual((done.returncode, done.stdout), (1, ""), (command, done.stderr))
            self.assertRegex(done.stderr, r"the log file wal\.[01] " + phrase)
            self.assertTrue(file_contents(self.data) == contents, command)
        self.assertEqual(list(self.folder.glob("backup/*")), [])
        self.copy(self.intact, self.data)

    def test_a_torn_tail_is_dropped_and_written_over(self):
        self.kill()
        start, end = self.frames[-1]
        for offset, size in (start, 16), (start + 300, 512), (end - 30, 30):
            self.copy(self.intact, self.data)
            overwrite(self.current, offset, bytes(size))
            found = read_offline(self.data, {"a": [self.writer.states[-2]]})
            writers = self.new_writers("a", found)
            daemon = self.serve()
            self.ok(writers[0].send(daemon, writers[0].put([1], 0)))
            daemon.kill()
            verify(self.data, final_states(writers))

    def test_damage_before_the_last_frame_is_reported(self):
        self.kill()
        self.assertEqual(len(self.frames), 3)
        for start, end in self.frames[:2]:
            for offset in start, start + 9, start + 13, end - 1:
                flip(self.current, offset)
                self.assert_refused(f"is damaged at byte {start}, before writes that were")

    def test_a_file_that_is_missing_emptied_or_cut_short_is_reported(self):
        self.kill()
        for path in self.current, self.spare:
            path.unlink()
            self.assert_refused("is missing")
            path.write_bytes(b"")
            self.assert_refused("is empty or damaged")
            flip(path, 20)
            self.assert_refused("is empty or damaged")
        for size in FIRST_FRAME, self.frames[1][0], self.frames[1][0] + 100:
            os.truncate(self.current, size)
            self.assert_refused("is cut short")

    def test_files_that_are_swapped_stale_or_foreign_are_reported(self):
        self.kill()
        shutil.copy(self.intact / "wal.0", self.current)
        shutil.copy(self.intact / "wal.1", self.spare)
        self.assert_refused("is from another time")
        for name in "wal.0", "wal.1", "data.mdb":
            shutil.copy(self.earlier / name, self.data)
            self.assert_refused("is from another time")
        other = self.serve(data=self.folder / "other")
        self.ok(other.request("PUT", "/v1/a"))
        shutil.copy(other.data / "wal.1", self.data)
        self.assert_refused("is that of another store")

    def test_the_generation_that_waits_for_its_merge_has_no_tail_to_drop(self):
        with lmdb_file.writing(self.data):
            self.fill_a_generation()
            self.put(1)
            self.assertEqual(metrics(self.daemon)["zgeo_merging"], 1)
            self.daemon.kill()
        self.kill()
        flip(self.current, self.frames[-1][1] - 1)
        self.assert_refused("is cut short or damaged at its end")
        verify(self.data, final_states([self.writer]))

    def test_a_restored_backup_never_gets_the_log_replayed(self):
        done = zgeo("backup", "--data", self.data, self.folder / "backup")
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertEqual(set(file_contents(self.folder / "backup")), {"data.mdb"})
        copies = [(self.folder / "backup" / "data.mdb").read_bytes(),
                  self.daemon.get("/backup").body]
        state = self.writer.state
        self.put(3)
        self.kill()
        for copy in copies:
            self.copy(self.intact, self.data)
            (self.data / "data.mdb").write_bytes(copy)
            writers = self.new_writers("a", read_offline(self.data, {"a": [state]}))
            daemon = self.serve()
            self.write(daemon, writers, 2)
            daemon.kill()
            verify(self.data, final_states(writers))
            self.assertTrue(file_contents(self.data)["wal.1~"]
                            == file_contents(self.intact)["wal.1"])
