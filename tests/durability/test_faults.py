"""Writes and flushes that fail under a running daemon."""
import errno
import socket

from tests.blackbox.probes import metrics
from tests.blackbox.support import TIMEOUT_S, wait_until
from tests.durability.support import (EFFORT, TestCase, final_states, read_offline, served, verify)
from tests.durability.trace import FOR_EVER, KILL
from tests.durability.workload import IDS


class FaultTest(TestCase):
    def start(self, writes=10, **env):
        """A new store each time, with a daemon that has taken some writes."""
        self.copy(self.empty, self.root)
        self.watch()
        self.daemon = self.serve_watched(**env)
        self.writer, = self.writers = self.new_writers("a")
        self.write(self.daemon, self.writers, writes)

    def setUp(self):
        super().setUp()
        self.empty = self.folder / "empty"
        self.empty.mkdir()

    def write_until_fault(self):
        for _ in range(2000):
            reply = self.writer.send(self.daemon)
            if not reply or reply.status != 200 or self.shim.faults():
                return reply
        self.fail("the fault was never reached")

    def assert_gives_up(self, *phrases):
        self.assertEqual(self.daemon.process.wait(TIMEOUT_S), 1, self.daemon.log)
        for phrase in phrases:
            self.assertIn(phrase, self.daemon.log)

    def assert_restart_has_everything(self):
        """What the restart shows lasts through a power cut, whatever the failure left unflushed."""
        self.shim.heal()
        self.verify_power_cut(final_states(self.writers))
        found = read_offline(self.data, final_states(self.writers))
        self.daemon = self.serve_watched()
        self.assertEqual(served(self.daemon, "a"), found["a"])
        self.writers = self.new_writers("a", found)
        self.write(self.daemon, self.writers, 2)
        self.daemon.kill()
        self.verify_power_cut(final_states(self.writers))

    def assert_goes_on(self):
        self.assertEqual(served(self.daemon, "a"), self.writer.state)
        read_offline(self.data, final_states(self.writers))
        self.shim.heal()
        merges = metrics(self.daemon)["zgeo_merges_total"]
        wait_until(lambda: self.writer.send(self.daemon).status == 200
                   and metrics(self.daemon)["zgeo_merges_total"] > merges, "writes and a merge")
        for reply in self.writer.failures:
            self.assert_error(reply, 507)
        self.daemon.kill()
        self.verify_power_cut(final_states(self.writers))

    def test_a_failed_flush_of_the_log_ends_the_daemon(self):
        manager = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.addCleanup(manager.close)
        manager.bind(str(self.folder / "notify"))
        manager.settimeout(TIMEOUT_S)
        self.start(1, NOTIFY_SOCKET=manager.getsockname(), WATCHDOG_USEC="300000")
        while manager.recv(4096) != b"WATCHDOG=1":
            pass
        self.shim.inject("flush", "wal", 1, errno.EIO, count=1)
        reply = self.writer.send(self.daemon, self.writer.put([7], 0))
        self.assert_error(reply, 500, "cannot flush the log file", "may or may not be stored")
        while manager.recv(4096) != b"STOPPING=1":
            pass
        self.assert_gives_up("cannot flush the log file")
        manager.setblocking(False)
        self.assertRaises(BlockingIOError, manager.recv, 4096)
        events = self.shim.events()
        after = events[events.index(self.shim.faults()[0]) + 1:]
        self.assertEqual([each for each in after if each.name.startswith(("wal", "data"))], [])
        self.assert_restart_has_everything()

    def test_any_failed_flush_of_the_log_or_its_directory_loses_nothing(self):
        for name, number in [("wal", 1), ("wal", 2), ("data", 1),
                             *(("wal", self.dice.randrange(3, 60)) for _ in range(2 * EFFORT))]:
            with self.subTest(name=name, number=number):
                self.start(0)
                self.shim.inject("flush", name, number, errno.EIO, count=1)
                self.write_until_fault()
                self.assert_gives_up("cannot flush")
                self.assert_restart_has_everything()

    def test_a_failed_write_of_the_meta_page_ends_the_daemon(self):
        for number in [1, *(self.dice.randrange(2, 40) for _ in range(2 * EFFORT))]:
            with self.subTest(number=number):
                self.start(0)
                self.shim.inject("synced-write", "data.mdb", number, errno.ENOSPC, count=1)
                self.write_until_fault()
                self.assert_gives_up("No space left on device")
                self.assert_restart_has_everything()

    def test_a_rebuild_whose_meta_page_fails_is_not_said_to_have_stored_nothing(self):
        self.start(1)
        other, = self.new_writers("b")
        self.shim.inject("synced-write", "data.mdb", 1, errno.EIO, count=1)
        reply = other.send(self.daemon, other.put(range(IDS), 250))
        self.assert_error(reply, 500, "may or may not be stored")
        self.assert_gives_up()
        self.assert_restart_has_everything()

    def try_faults(self, call, name, error, count, numbers):
        for number in numbers:
            with self.subTest(number=number):
                self.start(self.dice.choice([0, 20]))
                self.shim.inject(call, name, number, error, count)
                self.write_until_fault()
                self.writer.run(self.daemon.port, 100 if count > 1 else 0)
                self.assert_goes_on()

    def numbers(self, most):
        """The long form takes every one."""
        return self.dice.sample(range(1, most + 1), min(most, 2 if EFFORT == 1 else 4 * EFFORT))

    def test_a_failed_flush_of_lmdb_is_made_good_by_writing_again(self):
        self.try_faults("flush", "data.mdb", errno.EIO, 1, self.numbers(30))

    def test_a_failed_write_of_lmdb(self):
        self.try_faults("write", "data.mdb", errno.EIO, 1, self.numbers(100))

    def test_no_room_for_the_log(self):
        self.try_faults("write", "wal", errno.ENOSPC, FOR_EVER, [1, 3, *self.numbers(60)])

    def test_no_room_for_a_merge(self):
        self.try_faults("write", "data.mdb", errno.ENOSPC, FOR_EVER, self.numbers(100))

    def test_no_room_for_anything(self):
        self.try_faults("write", "*", errno.ENOSPC, FOR_EVER, self.numbers(100))

    def test_a_stop_without_room_keeps_the_log(self):
        self.start(1)
        self.shim.inject("write", "data.mdb", 1, errno.ENOSPC)
        self.daemon.stop()
        self.assertIn("recent writes stay in the log", self.daemon.log)
        verify(self.data, final_states(self.writers))

    def test_a_kill_and_then_a_power_cut(self):
        """The restart reads the kernel's cache, and must not build on what only that holds."""
        for call, name in [("flush", "wal"), ("flush", "data.mdb"), ("*", "*")]:
            for number in self.numbers(40):
                with self.subTest(call=call, name=name, number=number):
                    self.start(0)
                    self.shim.inject(call, name, number, KILL)
                    self.write_until_fault()
                    self.assertEqual(self.daemon.process.wait(TIMEOUT_S), -9)
                    self.assert_restart_has_everything()
