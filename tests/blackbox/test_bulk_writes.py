"""Batch PATCH, delete by query, replace and time_field, in memory and through rebuilds."""
import gzip
import random
from concurrent.futures import ThreadPoolExecutor
from itertools import zip_longest

from tests.blackbox.brute_force import closest_first
from tests.blackbox.support import Client, TestCase, wait_until, zgeo

POINTS = "/v1/c/points"
WORLD = "-180,-90,180,90"


def counts(added=0, updated=0, skipped=0, **more):
    return {"added": added, "updated": updated, "skipped": skipped, **more}


def fleet(count):
    return [{"id": f"v{n}", "lat": n % 160 - 80, "lon": n % 353 - 176,
             "properties": {"n": n, "kind": ["van", "bike", "car"][n % 3]}} for n in range(count)]


class InMemory(TestCase):
    FLAGS = ()
    COUNT = 60

    def setUp(self):
        super().setUp()
        self.daemon = self.serve(*self.FLAGS)
        self.fleet = fleet(self.COUNT)
        self.ok(self.daemon.post(POINTS, self.fleet))

    def tearDown(self):
        self.daemon.stop()
        self.assert_store_is_sound()

    def patch(self, body, path=POINTS, **options):
        return self.daemon.request("PATCH", path, body, **options)

    def delete(self, body=None, **options):
        return self.daemon.request("DELETE", POINTS, body, **options)

    def configure(self, settings):
        return self.daemon.request("PUT", "/v1/c", settings)

    def counts_of(self, reply):
        return {name: value for name, value in self.ok(reply).items()
                if name not in ("notes", "warnings")}

    def assert_holds(self, points):
        stored = self.ok(self.daemon.get(POINTS))["results"]
        for found, expected in zip_longest(stored, sorted(points, key=lambda point: point["id"])):
            self.assertEqual(found, expected)
        self.assertEqual(self.ok(self.daemon.get("/v1/c"))["count"], len(points))

    def assert_deletes(self, is_selected, body=None, **parameters):
        kept = [point for point in self.fleet if not is_selected(point)]
        removed = len(self.fleet) - len(kept)
        self.assertTrue(kept and removed, "the condition must tell points apart")
        self.assertEqual(self.ok(self.delete(body, dry_run="", **parameters)),
                         {"removed": removed, "dry_run": True})
        self.assert_holds(self.fleet)
        self.assertEqual(self.ok(self.delete(body, **parameters)), {"removed": removed})
        self.assert_holds(kept)
        self.ok(self.daemon.post(POINTS, self.fleet))

    def test_patches_change_only_what_they_name(self):
        moves = [{"id": point["id"], "lat": 5, "kind": None, "fuel": 9} for point in self.fleet]
        self.assertEqual(self.counts_of(self.patch(moves, dry_run="")),
                         counts(updated=self.COUNT, dry_run=True))
        self.assert_holds(self.fleet)
        self.assertEqual(self.counts_of(self.patch(moves)), counts(updated=self.COUNT))
        self.assert_holds([{**point, "lat": 5, "properties": {"n": n, "fuel": 9}}
                           for n, point in enumerate(self.fleet)])
        self.assertEqual(self.ok(self.daemon.get("/v1/c/count", q="van"))["count"], 0)

    def test_a_table_patches_too_and_its_empty_cells_change_nothing(self):
        table = "id,kind,fuel\n" + "".join(f"v{n},,{n}\n" for n in range(self.COUNT))
        self.assertEqual(self.counts_of(self.patch(gzip.compress(table.encode()))),
                         counts(updated=self.COUNT))
        self.assert_holds([{**point, "properties": {**point["properties"], "fuel": n}}
                           for n, point in enumerate(self.fleet)])

    def test_patches_of_one_id_apply_in_order(self):
        moves = [{"id": "v0", "last": n, f"k{n % 2}": n} for n in range(self.COUNT)]
        self.assertEqual(self.counts_of(self.patch(moves)), counts(updated=self.COUNT))
        last = self.COUNT - 1
        self.assertEqual(self.ok(self.daemon.get(POINTS + "/v0"))["properties"],
                         {"n": 0, "kind": "van", "last": last, "k0": last - 1, "k1": last})

    def test_a_missing_id_is_a_bad_row(self):
        moves = [{"id": point["id"], "lat": 5} for point in self.fleet]
        new = {"id": "new", "lat": 1, "lon": 2}
        self.assert_error(self.patch(moves + [new]), 400, '"new"', "upsert")
        self.assert_error(self.patch(moves + [{"lat": 1, "lon": 2}]), 400, "id")
        self.assert_error(self.patch(moves + [{"id": "new", "lat": 1}], upsert=""), 400, "lon")
        self.assert_holds(self.fleet)
        reply = self.patch(moves + [new, {"id": "v1", "lat": 99}], on_error="skip")
        self.assertEqual(self.counts_of(reply), counts(updated=self.COUNT, skipped=2))
        self.assertIn("1 row whose id is not stored", reply.text)
        self.assertEqual(self.counts_of(self.patch(moves + [new], upsert="")),
                         counts(1, self.COUNT))
        self.assert_holds([{**point, "lat": 5} for point in self.fleet] + [new])

    def test_only_upsert_creates_a_point_or_a_collection(self):
        place = {"lat": 1, "lon": 2}
        for path, body in ("/v1/d/points", [{"id": "a", **place}]), ("/v1/e/points/a", place):
            self.assert_error(self.patch(body, path), 404)
            self.assertEqual(self.counts_of(self.patch(body, path, upsert="")), counts(1, id="a"))
            self.assertEqual(self.counts_of(self.patch(body, path, upsert="")),
                             counts(updated=1, id="a"))

    def test_each_route_refuses_the_option_of_the_other(self):
        self.assert_error(self.patch(self.fleet, replace=""), 400, '"replace"', "upsert")
        self.assert_error(self.daemon.post(POINTS, self.fleet, upsert=""), 400, '"upsert"')

    def test_points_that_a_patch_let_expire_are_missing(self):
        self.ok(self.patch([{"id": point["id"], "ttl": 0.001} for point in self.fleet[1:]]))
        wait_until(lambda: self.daemon.get("/v1/c").json["count"] == 1, "the points to expire")
        self.assert_error(self.patch([{"id": "v1", "lat": 1}]), 400, '"v1"')
        self.assertEqual(self.ok(self.delete(ids=["v1", "v2"])), {"removed": 0})
        self.assertEqual(self.ok(self.delete(bbox=WORLD)), {"removed": 1})

    def test_delete_by_filter(self):
        self.assert_deletes(lambda point: point["properties"]["n"] >= 7, where="n>=7")
        self.assert_deletes(lambda point: point["properties"]["kind"] == "van", q="van")

    def test_delete_by_region(self):
        self.assert_deletes(lambda point: point["lat"] >= -70, bbox="-180,-70,180,90")
        ring = [[-177, -81], [-130.5, -81], [-130.5, 81], [-177, 81], [-177, -81]]
        self.assert_deletes(lambda point: point["lon"] < -130.5,
                            {"type": "Polygon", "coordinates": [ring]})
        centre = self.fleet[30]
        near = set(closest_first(self.fleet, centre["lat"], centre["lon"], 2e6))
        self.assert_deletes(lambda point: point["id"] in near,
                            lat=centre["lat"], lon=centre["lon"], radius="2000km")
        self.assert_deletes(lambda point: point["id"] not in near,
                            {"from": "v30", "min_radius": "2000km"})
        self.assert_deletes(lambda point: point["id"] in near - {"v30"},
                            {"from": "v30", "radius": "2000km"})

    def test_delete_by_ids(self):
        self.assert_deletes(lambda point: point["id"] in ("v1", "v2"), ids=["v1", "v2", "v1", "x"])
        ids = [f"v{n}" for n in range(3, 30000)]
        self.assert_deletes(lambda point: point["properties"]["n"] >= 3, {"ids": ids})
        self.assert_deletes(
            lambda point: point["properties"]["n"] in range(3, 30000, 3) and point["lat"] <= -50,
            {"ids": ids}, q="van", bbox="-180,-90,180,-50")

    def test_delete_refuses_what_could_take_too_much(self):
        for query in ("", "dry_run", "long_edges=short", "q=", "q=%20-", "where=", "ids=", "bbox=",
                      "q=van&q=", f"bbox={WORLD}&where=", f"bbox={WORLD}&q=", "lat=1&lon=2",
                      "from=v1", "radius=5", "q=van&limit=1", "q=van&k=1", "q=van&offset=1",
                      "q=van&cursor=x", "q=van&order=asc", "q=van&explain", "q=van&format=csv",
                      "q=van&id=v0", "geometry="):
            with self.subTest(query):
                self.assert_error(self.daemon.request("DELETE", f"{POINTS}?{query}"), 400)
        for body in ({"ids": []}, {"ids": None}, {"ids": [None]}, {"ids": [""]}, {"where": []},
                     {"where": None}, {"q": ""}, {"geometry": None}, {"ids": ["i" * 256]}):
            with self.subTest(body):
                self.assert_error(self.delete(body, bbox=WORLD), 400, *body)
        self.assert_error(self.daemon.request("DELETE", POINTS + "/", q="van"), 400, "ends in /")
        self.assert_error(self.delete({"from": "none", "radius": 1e9}), 404, "from", '"none"')
        for parameters in {"q": "van"}, {"ids": "v1"}, {"q": "van", "dry_run": ""}:
            self.assert_error(self.daemon.request("DELETE", "/v1/none/points", **parameters), 404)
        self.assert_holds(self.fleet)

    def test_delete_warns_of_slips(self):
        for parameters, phrase in ({"where": "kind='van'"}, "quotes"), ({"ids": "v1,v2"}, "repeat"):
            reply = self.ok(self.delete(**parameters))
            self.assertEqual(reply["removed"], 0)
            self.assertIn(phrase, reply["warnings"][0])

    def test_replace_leaves_exactly_the_file_and_the_settings(self):
        settings = {"indexed_fields": ["kind"], "time_field": "n"}
        self.ok(self.configure(settings))
        new = [{"id": f"v{n}", "lat": 1, "lon": 2, "properties": {"n": -1}}
               for n in range(10, self.COUNT + 3)]
        expected = counts(3, self.COUNT - 10, removed=10, stale=0)
        self.assertEqual(self.counts_of(self.daemon.post(POINTS, new, replace="", dry_run="")),
                         {**expected, "dry_run": True})
        self.assert_holds(self.fleet)
        self.assertEqual(self.counts_of(self.daemon.post(POINTS, new, replace="")), expected)
        self.assert_holds(new)
        self.assertEqual(self.ok(self.daemon.get("/v1/c")),
                         {"name": "c", "kind": "points", "count": len(new), "bbox": [2, 1, 2, 1],
                          "fields": {"n": ["number"]}, **settings})

    def test_replace_refuses_a_file_without_points(self):
        for body in "[]", "id,lat,lon\n", "id,lat,lon\na,99,0\n":
            for more in {}, {"dry_run": ""}:
                reply = self.daemon.post(POINTS, body, replace="", on_error="skip", **more)
                self.assert_error(reply, 400, "at least one point")
        self.assert_holds(self.fleet)

    def test_readers_see_the_old_file_or_the_new_one(self):
        other = [{**point, "id": "w" + point["id"]} for point in self.fleet[:-7]]

        def replace_often():
            client = Client(self.daemon.port)
            for points in [other, self.fleet] * 2:
                self.ok(client.post(POINTS, points, replace=""))
            client.close()

        with ThreadPoolExecutor(1) as pool:
            writer = pool.submit(replace_often)
            while not writer.done():
                self.assertIn(self.ok(self.daemon.get("/v1/c/count", where="n>=0"))["count"],
                              (self.COUNT, self.COUNT - 7))
            writer.result()

    def test_the_command_replaces_and_counts_stale_rows(self):
        self.ok(self.configure({"time_field": "n"}))
        files = [self.write_file(f"{n}.csv", f"id,lat,lon,n\nv{n},1,2,2\n") for n in (1, 3)]
        tried = zgeo("import", "--url", self.daemon.url, "--dry-run", "c", *files)
        self.assertIn("0 added, 1 updated, 0 skipped, 1 stale", tried.stdout)
        self.daemon.stop()
        for flags, summary in [
                ([], "0 added, 1 updated, 0 skipped, 1 stale"),
                (["--replace"],
                 f"0 added, 2 updated, 0 skipped, {self.COUNT - 2} removed, 0 stale")]:
            done = zgeo("import", "--data", self.data, *flags, "c", *files)
            self.assertEqual(done.stdout, f"c: {summary}\n", done.stderr)
        self.daemon = self.serve()
        self.assertEqual(self.daemon.get(POINTS).ids, ["v1", "v3"])

    def test_each_setting_is_left_alone_unless_it_is_named(self):
        plain = {"name": "c", "count": self.COUNT, "indexed_fields": None}
        narrow = {**plain, "indexed_fields": ["kind"]}
        for body, expected in [
                ({"time_field": 'a"é'}, {**plain, "time_field": 'a"é'}),
                ({"indexed_fields": ["kind"]}, {**narrow, "time_field": 'a"é'}),
                ({"time_field": "seen"}, {**narrow, "time_field": "seen"}),
                ({}, {**narrow, "time_field": "seen"}), ({"time_field": None}, narrow)]:
            self.assertEqual(self.ok(self.configure(body)), expected)
            self.assertEqual(self.ok(self.configure(self.daemon.get("/v1/c").body)), expected)
        for wrong in "", 5, ["seen"], "x" * 1025:
            self.assert_error(self.configure({"time_field": wrong}), 400, "time_field")
        self.assert_holds(self.fleet)

    def test_older_writes_are_ignored_and_counted(self):
        self.ok(self.configure({"time_field": "n"}))
        moves = [{"id": point["id"], "lat": 5, "n": 20} for point in self.fleet]
        self.assertEqual(self.counts_of(self.patch(moves)), counts(0, 21, stale=self.COUNT - 21))
        late = [{**point, "lat": 6, "properties": {"n": 19.5}} for point in self.fleet]
        self.assertEqual(self.counts_of(self.daemon.post(POINTS, late)), counts(stale=self.COUNT))
        reply = self.daemon.request("PUT", POINTS + "/v0", late[0])
        self.assertEqual(self.ok(reply), counts(stale=1, id="v0"))
        self.assertNotIn("ETag", reply.headers)
        self.assert_error(self.patch(moves + [{"id": "v1", "n": "noon"}]), 400, "time_field")
        self.assert_holds([{**point, "lat": 5, "properties": {**point["properties"], "n": 20}}
                           for point in self.fleet[:21]] + self.fleet[21:])
        self.assertEqual(self.counts_of(self.daemon.post(POINTS, [])), counts(stale=0))

    def test_times_compare_as_instants(self):
        self.ok(self.configure({"time_field": "gps.at"}))
        for time, stale in [("2030-01-01T12:00:00Z", 0), ("2030-01-01T13:30:00+02:00", 1),
                            ("2030-01-01T07:00:00.5-05:00", 0), ("2030-01-01T12:00:00.25Z", 1)]:
            reply = self.patch({"gps": {"at": time}}, POINTS + "/v0")
            self.assertEqual(self.ok(reply)["stale"], stale, time)

    def test_the_latest_position_wins_whatever_the_order_of_arrival(self):
        self.ok(self.configure({"time_field": "seen"}))
        reports = [(f"v{n}", seen) for n in range(4) for seen in range(60)]
        random.Random(1).shuffle(reports)

        def send(share):
            client = Client(self.daemon.port)
            for point_id, seen in share:
                move = {"lat": seen, "seen": seen}
                self.ok(client.request("PATCH", f"{POINTS}/{point_id}", move))
            client.close()

        with ThreadPoolExecutor(12) as pool:
            list(pool.map(send, [reports[at::12] for at in range(12)]))
        for n in range(4):
            self.assertEqual(self.ok(self.daemon.get(f"{POINTS}/v{n}"))["lat"], 59)


class ThroughRebuilds(InMemory):
    """Each batch is too large for the write memory."""

    FLAGS = ("--write-memory", "64KiB")
    COUNT = 300


class ManyPages(TestCase):
    def test_a_delete_selects_more_than_a_page_of_points_at_one_place(self):
        daemon = self.serve()
        table = "id,lat,lon,odd\n" + "".join(f"{n},1,{n % 3},{n % 2}\n" for n in range(18000))
        for parameters, removed in [({"where": "odd=1"}, 9000), ({"bbox": "1,0,2,2"}, 12000),
                                    ({"from": "0", "radius": "150km"}, 11999)]:
            self.ok(daemon.post(POINTS, table))
            self.assertEqual(self.ok(daemon.request("DELETE", POINTS, **parameters)),
                             {"removed": removed})
            self.assertEqual(self.ok(daemon.get("/v1/c/count", **parameters))["count"], 0)
            self.assertEqual(self.ok(daemon.get("/v1/c"))["count"], 18000 - removed)
