"""Commands and backups that read a store while its daemon merges, drops and rebuilds."""
import subprocess
import threading

from tests.blackbox.probes import metrics, wait_for_metric
from tests.blackbox.support import BINARY, TIMEOUT_S, environment, wait_until, zgeo
from tests.durability.support import (EFFORT, TestCase, exported, final_states, read_offline,
                                      require_one_of, require_sound)
from tests.durability.trace import PAUSE
from tests.durability.workload import IDS, WRITE_MEMORY, points_of, start_all


class ReaderTest(TestCase):
    parent = None  # on a real disk, so that merges come no faster than they can

    def back_up_by_command(self, target):
        done = zgeo("backup", "--data", self.data, target)
        self.assertEqual(done.returncode, 0, done.stderr)

    def back_up_by_request(self, target):
        reply = self.daemon.get("/backup")
        self.assertEqual(reply.status, 200, reply.body[:300])
        target.mkdir()
        (target / "data.mdb").write_bytes(reply.body)

    def states_since(self, answered):
        """The one in flight is taken first, since it may be answered meanwhile."""
        return {writer.name: [*writer.doubtful, *writer.states[count - 1:]]
                for writer, count in zip(self.writers, answered)}

    def read_in_every_way(self, round_number):
        for back_up in self.back_up_by_command, self.back_up_by_request:
            target = self.folder / f"{back_up.__name__}-{round_number}"
            answered = [len(writer.states) for writer in self.writers]
            back_up(target)
            read_offline(target, self.states_since(answered))
        for writer in self.writers:
            answered = [len(writer.states) for writer in self.writers]
            found = exported(self.data, writer.name)
            require_one_of(self.states_since(answered)[writer.name], found, "the export")
            require_sound(self.data)

    def test_beside_writes_at_full_speed_and_after_a_kill(self):
        self.daemon = self.serve(*WRITE_MEMORY)
        self.writers = self.new_writers()
        is_done = threading.Event()
        threads = start_all(self.writers, self.daemon.port, 10**9, is_done.is_set)
        try:
            rounds = 0
            while rounds < 12 * EFFORT or metrics(self.daemon)["zgeo_merges_total"] < 30:
                self.read_in_every_way(rounds)
                rounds += 1
            self.daemon.kill()
        finally:
            is_done.set()
            for thread in threads:
                thread.join()
        self.assertEqual([reply.text for each in self.writers for reply in each.failures], [])
        found = read_offline(self.data, final_states(self.writers))
        self.back_up_by_command(self.folder / "last")
        read_offline(self.folder / "last", {name: [state] for name, state in found.items()})

    def test_a_merge_while_a_backup_reads_the_log_costs_no_second_copy(self):
        daemon = self.serve()
        writer, = self.new_writers("a")
        self.ok(writer.send(daemon, writer.put(range(IDS), 0)))
        self.ok(daemon.request("PUT", "/v1/dropped"))
        self.watch()
        self.shim.inject("open", "wal", 1, PAUSE, count=1)
        with subprocess.Popen([BINARY, "backup", "--data", self.data, self.root / "backup"],
                              stdout=subprocess.PIPE, env=environment(**self.shim.env)) as backup:
            try:
                wait_until(self.shim.faults, "the backup to open the log")
                self.ok(daemon.request("DELETE", "/v1/dropped"))
                wait_for_metric(daemon, "zgeo_merges_total", lambda count: count == 1)
            finally:
                self.shim.heal()
            backup.communicate(timeout=TIMEOUT_S)
        self.assertEqual(backup.returncode, 0)
        self.assertEqual([event.name for event in self.shim.events() if event.kind == "truncate"],
                         ["data.mdb.partial"])
        read_offline(self.root / "backup", final_states([writer]))

    def test_a_rebuild_between_an_exports_snapshot_and_its_reading_of_the_log(self):
        daemon = self.serve(*WRITE_MEMORY)
        self.ok(daemon.request("PUT", "/v1/other"))
        writer, = self.new_writers("a")
        self.ok(writer.send(daemon, writer.put(range(IDS), 250)))
        self.watch()
        self.shim.inject("open", "wal", 1, PAUSE, count=1)
        with subprocess.Popen([BINARY, "export", "--data", self.data, "a"], stdout=subprocess.PIPE,
                              env=environment(**self.shim.env)) as export:
            try:
                wait_until(self.shim.faults, "the export to open the log")
                self.ok(writer.send(daemon, writer.put(range(IDS), 250)))
                self.ok(writer.send(daemon, writer.put([1], 0)))
            finally:
                self.shim.heal()
            output, _ = export.communicate(timeout=TIMEOUT_S)
        self.assertEqual(export.returncode, 0)
        require_one_of(writer.states[1:], points_of(output), "the export")
