"""The promise of fences, against brute force: replaying the events gives who is inside."""
import contextlib
import http.client
import os
import threading
import time

from tests.blackbox.fence_model import POINTS, Replay, Workload, World, send, triple_of
from tests.blackbox.support import Client, TestCase

SEED = int(os.environ.get("TEST_SEED") or 1)
SMALL_MEMORY = "--write-memory", "64KiB"


def reasons_of(request):
    method, path, _ = request
    if "/fences/" in path:
        return {"fence_changed"}
    if not path.startswith(POINTS):
        return {"zone_changed"}
    if method == "DELETE":
        return {"deleted"}
    return {"moved", "updated", "deleted"} if "replace" in path else {"moved", "updated"}


def without_times(events):
    return [{**event, "time": None} for event in events]


class FenceModel(TestCase):
    def check_write(self, daemon, replay, request):
        """As soon as it is answered, its events are exactly the change in who is inside."""
        before = set(replay.inside)
        send(daemon, request)
        events = replay.read(daemon)
        world = World(daemon)
        expected = world.inside() | before & world.inside(with_margins=True)
        changes = [event for event in events if event["type"] != "cross"]
        self.assertEqual([event["type"] for event in changes],
                         ["exit"] * len(before - expected) + ["enter"] * len(expected - before),
                         request)
        self.assertEqual(set(map(triple_of, changes)), before ^ expected, request)
        self.assertLessEqual({event["reason"] for event in events}, reasons_of(request), request)
        for event in changes:
            point = world.points.get(event["id"], event)
            for name in "lat", "lon", "properties":
                self.assertEqual(event[name], point.get(name, {}), request)

    def test_each_write_gives_exactly_its_events_however_it_is_applied(self):
        workload, replay = Workload(SEED, has_timers=False, point_count=150), Replay()
        daemon = self.serve()
        rebuilding = self.serve(*SMALL_MEMORY, data=self.folder / "other")
        for request in workload.opening() + [workload.next() for _ in range(120)]:
            self.check_write(daemon, replay, request)
            send(rebuilding, request)
        self.assertEqual(replay.faults(daemon), {})
        self.assertTrue(without_times(Replay().read(rebuilding)) == without_times(replay.events))
        self.assertEqual({event["type"] for event in replay.events}, {"enter", "exit", "cross"})
        for each in daemon, rebuilding:
            each.stop()
            self.assert_store_is_sound(each.data)

    def write_until_killed(self, daemon, workloads, seconds, replay):
        def write(workload):
            with contextlib.closing(Client(daemon.port)) as client, \
                    contextlib.suppress(OSError, http.client.HTTPException):
                while True:
                    try:
                        send(client, workload.next())
                    except AssertionError as failure:
                        failures.append(failure)
                    time.sleep(0.002)

        failures = []
        threads = [threading.Thread(target=write, args=[each]) for each in workloads]
        for thread in threads:
            thread.start()
        try:
            time.sleep(seconds)
            for event in daemon.get(f"{POINTS}/events", after=len(replay.events),
                                    limit=100000).json["events"]:
                replay.take(event)
        finally:
            daemon.kill()
            for thread in threads:
                thread.join()
        self.assertEqual(failures, [])

    def survive_kills(self, *flags):
        workloads, replay = [Workload(SEED * 10 + each) for each in range(3)], Replay()
        daemon = self.serve(*flags)
        for request in workloads[0].opening():
            send(daemon, request)
        for _ in range(4):
            self.write_until_killed(daemon, workloads, workloads[0].dice.uniform(0.3, 0.7), replay)
            self.assert_store_is_sound()
            daemon = self.serve(*flags)
            replay.wait_until_right(daemon)
        self.assertTrue(Replay().read(daemon)[:len(replay.events)] == replay.events)
        self.assertGreater(len(replay.events), 20)

    def test_with_timers_and_several_writers_through_kills(self):
        self.survive_kills()

    def test_the_same_through_merges_and_rebuilds(self):
        self.survive_kills(*SMALL_MEMORY)
