"""Long mixed work on one daemon: every answer is right, and disk and heap level off.

The work comes in stages, each twice as long as the one before, so the last is half of the run. What
grows with the work, or with the length of a burst, doubles in it; what is bounded stays as it was.
All amounts are counts, and a reader outside the daemon overlaps a fixed number of writes, so a slow
machine sees the same sizes as a fast one.
"""
import contextlib
import itertools
import os
import random
import shutil
import sys
import time
from concurrent.futures import ThreadPoolExecutor

from tests.blackbox.probes import heap_bytes, request_bytes, wait_for_metric
from tests.blackbox.support import Client, TestCase, zgeo
from tests.soak import model
from tests.soak.model import Point

STAGES = int(os.environ.get("SOAK_STAGES", 3))
SEED = int(os.environ.get("TEST_SEED", 1))
PATH = "/v1/fleet/points"
POINTS = 50_000
LARGE_BATCH_POINTS = 10_000
LARGE_BATCHES_A_STEP = 8
STEPS_A_FULL_READ = 4
SHORT_TTL_S = 0.05

MIB = 2**20
LAST_STAGE_MOST_GROWTH = 1.25
# A rewrite holds two copies of the data, and a check or a backup may keep one more from reuse.
SPARE_COPIES = 2
SPARE_HEAP_BYTES = 24 * MIB
# To level off at any height would not do.
MOST_COPIES = 6
# Small, so that even the short form goes through many merges. The log takes as much at most.
WRITE_MEMORY_BYTES = 32 * MIB
MOST_LOG_BYTES = WRITE_MEMORY_BYTES
MOST_HEAP_BYTES = WRITE_MEMORY_BYTES + 32 * MIB


def directory_bytes(folder):
    total = 0
    for path in folder.rglob("*"):
        with contextlib.suppress(FileNotFoundError):
            total += path.stat().st_blocks * 512
    return total


class Soak(TestCase):
    def setUp(self):
        super().setUp()
        self.chance = random.Random(SEED)
        self.daemon = self.serve(env={"ZGEO_WRITE_MEMORY": str(WRITE_MEMORY_BYTES)})
        self.points = {}
        self.peak_disk_bytes = self.peak_heap_bytes = 0
        self.passing_ids = (f"passing-{number}" for number in itertools.count())
        self.ids = [f"p{number}" for number in range(POINTS)]
        self.post(self.random_points(self.ids))
        self.compact_bytes = self.imported_bytes()
        # Made beforehand, since the daemon would catch up while the next one is made.
        batches = [self.random_points(self.chance.sample(self.ids, LARGE_BATCH_POINTS))
                   for _ in range(5)]
        self.large_batches = itertools.cycle([(batch, model.as_csv(batch)) for batch in batches])

    def random_points(self, ids):
        return {point_id: Point.random(self.chance) for point_id in ids}

    def imported_bytes(self):
        """The size of one copy. A backup would not do: it holds whatever garbage has piled up."""
        fresh = self.folder / "fresh"
        zgeo("import", "--data", fresh, "fleet", "-",
             stdin=model.as_csv(self.points)).check_returncode()
        return (fresh / "data.mdb").stat().st_size

    def measure(self):
        self.peak_disk_bytes = max(self.peak_disk_bytes, directory_bytes(self.data))
        self.peak_heap_bytes = max(self.peak_heap_bytes, heap_bytes(self.daemon))

    def post(self, points, body=None):
        reply = self.ok(self.daemon.post(PATH, body or model.as_csv(points)))
        before = len(self.points)
        self.points.update(points)
        added = len(self.points) - before
        self.assertEqual((reply["added"], reply["updated"]), (added, len(points) - added))
        self.measure()

    def post_large_batch(self):
        self.post(*next(self.large_batches))

    def post_small_batches(self):
        for size in (2, 30, 1000):
            points = self.random_points(self.chance.sample(self.ids, size))
            self.post(points, model.as_ndjson(points))
        points = self.random_points(self.chance.sample(self.ids, 100))
        self.post(points, model.as_ndjson(points, ttl=86400))

    def write_single_points(self):
        for point_id, point in self.random_points(self.chance.sample(self.ids, 60)).items():
            path = f"{PATH}/{point_id}"
            method = self.chance.choice(["PUT", "PATCH", "DELETE"])
            if point_id not in self.points or method == "PUT":
                self.ok(self.daemon.request("PUT", path, point._asdict()))
                self.points[point_id] = point
            elif method == "PATCH":
                self.ok(self.daemon.request(method, path, {"lat": point.lat, "lon": point.lon}))
                self.points[point_id] = self.points[point_id]._replace(lat=point.lat, lon=point.lon)
            else:
                self.ok(self.daemon.request(method, path))
                del self.points[point_id]
            found = self.daemon.get(path)
            self.assertEqual(None if found.status == 404 else Point.of(self.ok(found)),
                             self.points.get(point_id))

    def let_points_expire(self):
        """Most have ids that never come again, so whatever they leave behind adds up."""
        points = self.random_points([*itertools.islice(self.passing_ids, 2000),
                                     *self.chance.sample(self.ids, 50)])
        self.post(points, model.as_ndjson(points, ttl=SHORT_TTL_S))
        time.sleep(SHORT_TTL_S + 0.002)  # the daemon counts in whole milliseconds
        for point_id in points:
            del self.points[point_id]

    def drop_clients(self):
        """The upload that is cut short must leave no point behind."""
        upload = request_bytes("POST", PATH, body=model.as_csv(
            self.random_points(itertools.islice(self.passing_ids, 2000))))
        for sent in (upload[:20], upload[:-1]):
            with self.daemon.connect() as sock:
                sock.sendall(sent)
        for path in (PATH, PATH + "?format=csv", "/v1/fleet/nearest?lat=50&lon=9&k=20000"):
            for awaited_bytes in (0, 1):
                with self.daemon.connect() as sock:
                    sock.sendall(request_bytes("GET", path))
                    if awaited_bytes:
                        self.assertTrue(sock.recv(awaited_bytes))

    def export(self):
        with contextlib.closing(Client(self.daemon.port)) as client:
            reply = client.get(PATH, format="ndjson")
        self.assertEqual(reply.status, 200)
        return model.parse_export(reply.text)

    def back_up(self):
        """Returns the points of the backup."""
        copy = self.folder / "copy"
        done = zgeo("backup", "--data", self.data, copy)
        self.assertEqual(done.returncode, 0, done.stderr)
        exported = zgeo("export", "--data", copy, "fleet")
        shutil.rmtree(copy)
        return model.parse_export(exported.stdout)

    def read_beside_a_write(self):
        """An export may hold points from before and from after a batch. A backup may not."""
        before = dict(self.points)
        with ThreadPoolExecutor() as pool:
            checked, exported, copied = [pool.submit(reader) for reader in (
                self.assert_store_is_sound, self.export, self.back_up)]
            self.post_large_batch()
        checked.result()
        self.assertEqual(model.differences(exported.result(), before, self.points), {})
        if copied.result() != before:
            self.assertEqual(model.differences(copied.result(), self.points), {})

    def assert_answers_match(self):
        self.assertEqual(self.ok(self.daemon.get("/v1/fleet/count"))["count"], len(self.points))
        for _ in range(3):
            lat, lon = self.chance.randint(42, 58), self.chance.randint(-8, 28)
            kind = self.chance.choice(model.KINDS)
            box = (lon - 2, lat - 1, lon + 2, lat + 1)
            bbox = ",".join(map(str, box))
            inside = model.in_box(self.points, *box)
            self.assertEqual(self.ok(self.daemon.get("/v1/fleet/count", bbox=bbox))["count"],
                             len(inside))
            hits = self.ok(self.daemon.get("/v1/fleet/within", bbox=bbox, q=kind))["results"]
            self.assertEqual({hit["id"]: Point.of(hit) for hit in hits},
                             model.of_kind(inside, kind))
            # The box reaches 110 km each way, and a third of that holds the ten nearest.
            self.assertEqual(self.daemon.get("/v1/fleet/nearest", lat=lat, lon=lon).ids,
                             model.ids_by_distance(inside, lat, lon)[:10])

    def run_stage(self, steps):
        for step in range(steps):
            self.post_small_batches()
            self.write_single_points()
            self.let_points_expire()
            self.drop_clients()
            self.assert_answers_match()
            if step % STEPS_A_FULL_READ == 0:
                self.read_beside_a_write()
        for _ in range(steps * LARGE_BATCHES_A_STEP):
            self.post_large_batch()
        self.assert_answers_match()
        wait_for_metric(self.daemon, "zgeo_connections", lambda count: count == 1)
        print(f"stage of {steps} steps: peak disk {self.peak_disk_bytes / MIB:.0f} MiB, "
              f"peak heap {self.peak_heap_bytes / MIB:.0f} MiB", file=sys.stderr)

    def test_answers_stay_right_while_disk_and_heap_level_off(self):
        for stage in range(STAGES - 1):
            self.run_stage(2**stage)
        disk_bytes, heap = self.peak_disk_bytes, self.peak_heap_bytes
        self.run_stage(2**(STAGES - 1))
        for what, peak_bytes, most_bytes in [
                ("the data directory levels off", self.peak_disk_bytes,
                 disk_bytes * LAST_STAGE_MOST_GROWTH + SPARE_COPIES * self.compact_bytes),
                ("the data directory is small", self.peak_disk_bytes,
                 MOST_COPIES * self.compact_bytes + MOST_LOG_BYTES),
                ("the heap levels off", self.peak_heap_bytes,
                 heap * LAST_STAGE_MOST_GROWTH + SPARE_HEAP_BYTES),
                ("the heap is small", self.peak_heap_bytes, MOST_HEAP_BYTES)]:
            with self.subTest(what):
                self.assertLessEqual(peak_bytes // MIB, most_bytes // MIB, "in MiB")

        self.assertNotIn("error", self.daemon.log)
        self.daemon.kill()
        self.daemon = self.serve(env={"ZGEO_WRITE_MEMORY": str(WRITE_MEMORY_BYTES)})
        self.assertEqual(model.differences(self.export(), self.points), {})
        self.assert_store_is_sound()
