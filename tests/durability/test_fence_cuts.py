"""Cuts the power while fences are at work. A write's events must be there exactly if it is."""
from tests.blackbox.fence_model import POINTS, Replay, Workload, send
from tests.blackbox.support import Daemon
from tests.durability.cuts import CutTest
from tests.durability.support import SEED, require_sound
from tests.durability.workload import WRITE_MEMORY


class FenceCuts(CutTest):
    def record_writes(self):
        """Leaves all events, and how many there are after each request that was answered."""
        workload, replay = Workload(SEED, has_timers=False, point_count=400), Replay()
        self.watch()
        daemon = self.serve_watched()
        self.counts = [0]
        for request in workload.opening() + [workload.next() for _ in range(70)]:
            send(daemon, request)
            last = daemon.get(f"{POINTS}/events", id="none").json["last"]
            self.counts += [last, last]
        self.all_events = replay.read(daemon)
        daemon.stop()
        self.finish_recording()

    def check_image(self, cut, image):
        answered = sum(event.kind == "reply" for event in self.events[:cut])
        possible = self.counts[min(answered, len(self.counts) - 1):][:2]
        require_sound(image / "data")
        daemon, replay = Daemon(image / "data", *WRITE_MEMORY), Replay()
        try:
            if daemon.get(POINTS).status == 200:
                replay.wait_until_right(daemon)
        finally:
            daemon.stop()
            daemon.log_file.close()
        self.assertIn(len(replay.events), possible)
        self.assertTrue(replay.events == self.all_events[:len(replay.events)])

    def test_at_every_stage(self):
        self.record_writes()
        self.assert_reached({"log: append", "merge: points", "rebuild: last commit"})
        first = self.stages.index("reply")
        appends = [at for at, stage in enumerate(self.stages)
                   if stage == "log: append" and at > first]
        self.survive(self.choose_cuts(1, first) + self.dice.sample(appends, 20), self.check_image)
