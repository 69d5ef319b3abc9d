"""Cuts the power at every stage of the store's work: see disk.py for what that may do to files."""
import contextlib
import json

from tests.blackbox.probes import metrics
from tests.blackbox.support import Client, wait_until, zgeo
from tests.durability.cuts import CutTest
from tests.durability.disk import Fate
from tests.durability.support import EFFORT, Loss, read_offline, states_after, verify
from tests.durability.workload import IDS, WRITE_MEMORY

NEW_FILE_STAGES = {"create data.mdb.partial", "write data.mdb.partial", "flush data.mdb.partial",
                   "rename data.mdb.partial"}
LOG_STAGES = {"log: create", "log: start", "naming the log", "log: append", "log: switch",
              "merge: last commit", "letting go of the log", "log: stop", "log: unlink"}
REBUILD_STAGES = {"rebuild: first commit", "rebuild: last commit", "garbage"}
SERVING_STAGES = {*LOG_STAGES, *REBUILD_STAGES, "reply", "log: growth", "log: truncate",
                  "merge: indexes", "merge: points", "merge: drop"}


class PowerCutTest(CutTest):
    def assert_needed(self, flush_kind, cuts, possible_at):
        with self.subTest(f"without flushes of the {flush_kind}"), self.assertRaises(Loss):
            for cut, _, image in self.images(cuts, Fate.all(self.dice)[:1], flush_kind):
                read_offline(image / "data", possible_at(cut))

    def leave_recent_rows(self, daemon, client, writer):
        """Whether the stop will have something to merge."""
        self.ok(writer.send(client, writer.put(range(0, IDS, 5), 0)))
        now = metrics(daemon)
        return (0 < now["zgeo_recent_bytes"] < now["zgeo_recent_limit_bytes"]
                and now["zgeo_wal_bytes"] < now["zgeo_wal_limit_bytes"] and not now["zgeo_merging"])

    def record_serving(self, writers, count):
        self.watch()
        daemon = self.serve_watched()
        self.write(daemon, writers, count)
        with contextlib.closing(Client(daemon.port)) as client:
            wait_until(lambda: self.leave_recent_rows(daemon, client, writers[0]), "recent rows")
        self.stop_at = len(self.shim.events())
        daemon.stop()
        self.finish_recording()
        return lambda cut: states_after(self.events[:cut], writers)

    def test_a_daemon_from_its_first_start_to_its_stop(self):
        possible_at = self.record_serving(self.new_writers(), 150)
        self.assert_reached({"mkdir data", *NEW_FILE_STAGES, *SERVING_STAGES})
        self.assert_reached({"merge: last commit", "letting go of the log"}, self.stop_at)
        self.survive(self.choose_cuts(2) + self.choose_cuts(1, self.stop_at),
                     lambda cut, image: verify(image / "data", possible_at(cut)))

    def test_every_kind_of_flush_is_needed(self):
        possible_at = self.record_serving(self.new_writers("a"), 60)
        cuts = [at + 1 for at, event in enumerate(self.events) if event.kind == "reply"]
        cuts += range(1, cuts[0])
        for kind in ["log append", "log header", "LMDB pages", "LMDB meta page", "directory",
                     "parent directory", "new file"]:
            self.assert_needed(kind, cuts, possible_at)
        for cut, _, image in self.images(cuts[::8], Fate.all(self.dice)[:1]):
            read_offline(image / "data", possible_at(cut))

    def test_a_second_cut_during_recovery(self):
        possible_at = self.record_serving(self.new_writers(), 150)
        starts = []
        for stage in "log: append", "merge: indexes", "merge: points", "rebuild: last commit":
            cuts = [at for at, each in enumerate(self.stages) if each == stage]
            self.assert_reached({stage})
            cuts = self.dice.sample(cuts, min(len(cuts), 1 + EFFORT // 8))
            for cut, _, image in self.images(cuts, Fate.all(self.dice)[3:4]):
                start = image.rename(self.folder / f"start-{len(starts)}")
                starts.append((start, possible_at(cut)))
        for start, possible in starts:
            self.copy(start, self.root)
            writers = self.new_writers(states=read_offline(self.data, possible))
            again_at = self.record_serving(writers, 3)
            recovery = range(1, self.stages.index("reply") + 2)
            self.survive(self.dice.sample([*recovery, *range(len(self.events))], 8 + 2 * EFFORT),
                         lambda cut, image: verify(image / "data", again_at(cut)))

    def test_imports(self):
        writer, = self.new_writers("a")
        for count, stages in [(10, {*NEW_FILE_STAGES, *LOG_STAGES}), (400, REBUILD_STAGES)]:
            _, _, points, state = writer.put(range(count), 100)
            self.watch()
            done = zgeo("import", "--data", self.data, "a", "-", stdin=json.dumps(points).encode(),
                        env={**self.shim.env, "ZGEO_WRITE_MEMORY": WRITE_MEMORY[1]})
            self.assertEqual(done.returncode, 0, done.stderr)
            self.finish_recording()
            self.assert_reached(stages)
            self.survive(self.choose_cuts(1), lambda cut, image: verify(image / "data", {
                "a": [state] if cut == len(self.events) else [state, writer.state]}))
            writer.states.append(state)

    def test_a_backup_is_whole_or_absent(self):
        source = self.folder / "source"
        daemon = self.serve(data=source)
        writer, = self.new_writers("a")
        for _ in range(3):
            self.ok(writer.send(daemon, writer.put(self.dice.sample(range(500), 200), 10)))
        daemon.kill()
        self.watch()
        done = zgeo("backup", "--data", source, self.data, env=self.shim.env)
        self.assertEqual(done.returncode, 0, done.stderr)
        self.finish_recording()
        self.assert_reached(NEW_FILE_STAGES)

        def possible_at(cut):
            is_there = cut == len(self.events) or (self.image / "data" / "data.mdb").exists()
            return {"a": [writer.state if is_there else None]}

        self.survive(self.choose_cuts(1),
                     lambda cut, image: verify(image / "data", possible_at(cut)))
        for kind in "new file", "directory", "parent directory":
            self.assert_needed(kind, [len(self.events)], possible_at)

    def test_a_migration(self):
        possible = self.make_release_store()
        writers = self.new_writers(states={name: states[0] for name, states in possible.items()})
        possible_at = self.record_serving(writers, 1)
        self.assert_reached(NEW_FILE_STAGES)
        published = self.stages.index("rename data.mdb.partial") + 1
        self.survive(self.choose_cuts(1) + [published] * 4,
                     lambda cut, image: verify(image / "data", possible_at(cut)))
        for kind in "new file", "directory":
            self.assert_needed(kind, [published + 1, self.stop_at], possible_at)

    if EFFORT > 1:
        def test_a_log_that_an_idle_daemon_stops_and_starts_again(self):
            writers = self.new_writers()
            self.watch()
            daemon = self.serve_watched()
            self.write(daemon, writers, 20)
            first = len(self.shim.events())
            wait_until(lambda: "zgeo_wal_bytes 0\n" in daemon.get("/metrics").text, "a checkpoint")
            self.write(daemon, writers, 3)
            daemon.kill()
            self.finish_recording()
            self.assert_reached({"log: stop", "log: start", "naming the log"}, first)
            self.survive(self.choose_cuts(1, first), lambda cut, image: verify(
                image / "data", states_after(self.events[:cut], writers)))
