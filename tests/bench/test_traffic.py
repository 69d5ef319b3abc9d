"""The load generator's writes, as a real daemon receives them."""
import math
import os
import statistics
import tempfile
import unittest
from pathlib import Path

from . import load, traffic
from .data import FLEET, PLAIN, Dataset, Pattern, World
from .settings import BenchError, Settings
from .systems.zgeo import ROUTE, Zgeo

BUILD = Path(os.environ.get("TESTED_BUILD", "build")).resolve()
POINTS = 50
PLACES = ((60.2, 24.9), (-0.01, -0.01), (-16.5, 179.999))


def distance_m(one, other):
    east = math.remainder(one["lon"] - other["lon"], 360) * math.cos(math.radians(one["lat"]))
    return math.hypot(east, one["lat"] - other["lat"]) * 111_195


def points_of(writes):
    return {point["id"]: point
            for point in writes.store.call(f"{ROUTE}/points?limit=1000")["results"]}


def send(job, **amount):
    with load.connected(job) as generator:
        return generator.run(**amount)


class TrafficTest(unittest.TestCase):
    def writes(self, kind, pattern):
        build = Path(self.enterContext(tempfile.TemporaryDirectory()))
        settings = Settings(build, rounds=1, round_seconds=0, reuses_stores=False, merges=0,
                            brief_seconds=0, connections=(), sustains_all=False, cycle_share=1,
                            passes=1)
        settings.folder.mkdir()
        for program in ("zgeo", "bench/load"):
            (build / program).symlink_to(BUILD / program)
        (settings.folder / "cities500.txt").write_text("".join(
            "\t".join(["1", "Town", "", "", str(lat), str(lon), *"0" * 9]) + "\n"
            for lat, lon in PLACES))
        store = Zgeo(settings, Dataset(World(settings.folder), kind, POINTS))
        return self.enterContext(traffic.to_copy_of(store, pattern))

    def test_a_move_goes_50_m_on_and_keeps_the_fixed_properties(self):
        writes = self.writes(FLEET, Pattern.MOVE)
        send(writes.job(1, batch_size=100), requests=5)
        for _ in range(10):
            before = points_of(writes)
            send(writes.job(1), requests=1)
            (old, new), = [(before[name], point) for name, point in points_of(writes).items()
                           if point != before[name]]
            self.assertAlmostEqual(distance_m(old, new), 50, delta=0.5)
            self.assertIn("expires_at", new)
            self.assertEqual(set(new["properties"]), {"status", "kind", "speed", "heading"})
            for name in ("status", "kind"):
                self.assertEqual(new["properties"][name], old["properties"][name])
        writes.expect_all_writes()

    def test_lost_moves_are_noticed(self):
        writes = self.writes(PLAIN, Pattern.MOVE)
        send(writes.job(1, batch_size=100), requests=1)
        writes.store.upload("bench", writes.store.dataset.csv_file(), updated=POINTS)
        with self.assertRaisesRegex(BenchError, "where they were last moved to"):
            writes.expect_all_writes()

    def test_adds_are_new_points_near_the_places(self):
        writes = self.writes(PLAIN, Pattern.ADD)
        send(writes.job(1, batch_size=100), requests=3)
        send(writes.job(4), requests=20)
        points = points_of(writes)
        self.assertEqual(set(points), {f"p{number}" for number in range(POINTS + 320)})
        offsets_m = [min(distance_m(point, {"lat": lat, "lon": lon}) for lat, lon in PLACES)
                     for point in points.values()]
        # The median of Rayleigh's distribution is 1.18 standard deviations of 3,336 m.
        self.assertAlmostEqual(statistics.median(offsets_m), 3930, delta=500)

    def test_one_pass_scatters_every_point(self):
        writes = self.writes(PLAIN, Pattern.SCATTER)
        before = points_of(writes)
        send(writes.job(1, batch_size=POINTS), requests=1)
        after = points_of(writes)
        self.assertEqual(set(after), set(before))
        self.assertEqual([name for name in after if after[name] == before[name]], [])

    def test_every_paced_request_is_sent_however_late(self):
        writes = self.writes(PLAIN, Pattern.ADD)
        self.assertEqual(send(writes.job(1, rate=2**16), seconds=2**-10)["requests"], 64)
        writes.store.expect_points(POINTS + 64)

    def test_every_pipelined_request_is_sent_and_any_error_among_them_ends_the_run(self):
        store = self.writes(PLAIN, Pattern.ADD).store
        puts = [f'PUT\t{ROUTE}/points/n{number}\t{{"lat":1,"lon":2}}' for number in range(12)]

        def send_in_fours(lines):
            script, _ = load.write_script(store, "pipelined", lines)
            send(load.Job("pipelined", store, script, connections=1, flags=("--depth", 4)),
                 requests=3)
        send_in_fours(puts)
        store.expect_points(POINTS + 12)
        with self.assertRaisesRegex(BenchError, "load generator failed"):
            send_in_fours([f"GET\t{ROUTE}/points/missing", *puts])

    def test_a_refused_write_ends_the_run(self):
        writes = self.writes(PLAIN, Pattern.ADD)
        refused = f'PUT\t{ROUTE}/points/<id>\t{{"lat":91,"lon":<lon>}}'
        with self.assertRaisesRegex(BenchError, "load generator failed"):
            send(writes.job(1, template=refused), requests=1)
