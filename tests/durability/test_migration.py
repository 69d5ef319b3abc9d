"""A migration from format 1 that is killed, runs out of room, or has readers in its way."""
import errno
import subprocess
import threading

from tests.blackbox.support import BINARY, TIMEOUT_S, environment, wait_until, zgeo
from tests.compat.support import RELEASE
from tests.durability.support import (EFFORT, TestCase, file_contents, final_states, served, verify)
from tests.durability.trace import KILL
from tests.durability.workload import WRITE_MEMORY, points_of


class MigrationTest(TestCase):
    def setUp(self):
        super().setUp()
        self.possible = self.make_release_store()
        self.original = self.folder / "original"
        self.copy(self.root, self.original)

    def calls_of_a_migration(self):
        self.watch()
        daemon = self.serve_watched()
        daemon.stop()
        self.assertIn(f"migrating {self.data}: 0%", daemon.log)
        return [event for event in self.shim.events() if event.name != "address"]

    def migrate_with(self, *fault):
        self.copy(self.original, self.root)
        self.watch()
        self.shim.inject(*fault)
        return zgeo("serve", "--data", self.data, "--listen", "127.0.0.1:0", *WRITE_MEMORY,
                    env=self.shim.env)

    def spread(self, count):
        """The first, the last few, and some between."""
        between = self.dice.sample(range(1, count + 1), min(count, 3 * EFFORT))
        return sorted({1, *between, count - 2, count - 1, count})

    def assert_release_serves(self):
        daemon = self.serve(binary=RELEASE)
        self.assertEqual({name: [served(daemon, name)] for name in self.possible}, self.possible)
        daemon.stop()

    def test_a_kill_at_any_call(self):
        for number in self.spread(len(self.calls_of_a_migration())):
            with self.subTest(number=number):
                self.assertEqual(self.migrate_with("*", "*", number, KILL).returncode, -9)
                self.verify_power_cut(self.possible)
                verify(self.data, self.possible)
                self.assertEqual(set(file_contents(self.data)), {"data.mdb"})

    def test_a_full_disk_or_a_failed_flush_leaves_the_store_to_the_release(self):
        count = sum(event.kind == "write" for event in self.calls_of_a_migration())
        for fault in [("flush", "data.mdb.partial", 1, errno.EIO, 1),
                      ("create", "data.mdb.partial", 1, errno.ENOSPC),
                      *(("write", "*", number, errno.ENOSPC) for number in self.spread(count))]:
            with self.subTest(fault=fault):
                done = self.migrate_with(*fault)
                self.assertEqual(done.returncode, 1, done.stderr)
                self.assertIn("needs room for a second copy", done.stderr)
                self.assertTrue(file_contents(self.data) == file_contents(self.original / "data"))
        self.assert_release_serves()
        verify(self.data, self.possible)

    def migrate_beside_an_export_by(self, binary):
        """The export is larger than a pipe, so it lasts until it is read."""
        export = subprocess.Popen([binary, "export", "--data", self.data, "a"], env=environment(),
                                  stdout=subprocess.PIPE, pipesize=4096)
        self.addCleanup(export.wait)
        self.addCleanup(export.stdout.close)
        start = export.stdout.read(1)
        self.watch()
        started = []
        starting = threading.Thread(target=lambda: started.append(self.serve_watched()))
        starting.start()
        wait_until(lambda: any(event.kind == "flush" for event in self.shim.events()), "the copy")
        starting.join(0.5)
        was_published = any(event.kind == "rename" for event in self.shim.events())
        self.assertEqual([points_of(start + export.stdout.read())], self.possible["a"])
        self.assertEqual(export.wait(TIMEOUT_S), 0)
        starting.join()
        self.assertFalse(was_published, "the file was replaced under a reader")
        writers = self.new_writers(states={name: each[0] for name, each in self.possible.items()})
        self.write(started[0], writers, 10)
        started[0].stop()
        verify(self.data, final_states(writers))

    def test_it_waits_for_an_export(self):
        self.migrate_beside_an_export_by(BINARY)

    def test_it_waits_for_an_export_by_the_release(self):
        self.migrate_beside_an_export_by(RELEASE)
