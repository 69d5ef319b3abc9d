"""Storing, reading, changing and deleting points and collections."""
import datetime
import json
import time
import urllib.parse
from concurrent.futures import ThreadPoolExecutor

from .support import Client, TestCase, wait_until, zgeo

CAFE = {"id": "a", "lat": 48.8584, "lon": 2.2945, "properties": {"name": "Café Tour"}}


class Points(TestCase):
    def setUp(self):
        super().setUp()
        self.daemon = self.serve()

    def add(self, body):
        return self.ok(self.daemon.post("/v1/c/points", body))

    def point(self, point_id):
        return self.ok(self.daemon.get("/v1/c/points/" + urllib.parse.quote(point_id, safe="")))

    def test_replies_are_byte_for_byte_as_documented(self):
        self.assertEqual(self.daemon.post("/v1/c/points", CAFE).text,
                         '{"added":1,"updated":0,"skipped":0,"id":"a"}\n')
        self.assertEqual(self.daemon.get("/v1/c/nearest?lat=48.86&lon=2.2945&k=1").text,
                         '{"results":[{"id":"a","lat":48.8584,"lon":2.2945,"distance_m":177.912,'
                         '"properties":{"name":"Café Tour"}}],"next":null}\n')

    def test_one_an_array_and_ndjson_add_or_replace(self):
        self.add(CAFE)
        two = [{"id": "a", "lat": 1, "lon": 2}, {"id": 7, "lat": 3, "lon": 4}]
        self.assertEqual(self.add(two), {"added": 1, "updated": 1, "skipped": 0})
        self.assertEqual(self.add("\n".join(map(json.dumps, two)))["updated"], 2)
        self.assertEqual(self.point("a"), {"id": "a", "lat": 1, "lon": 2})
        self.assertEqual(self.point("7")["lat"], 3)

    def test_a_missing_id_is_generated_and_a_repeated_one_is_reported(self):
        ids = {self.add({"lat": 1, "lon": 2, "name": "x"})["id"] for _ in range(20)}
        self.assertEqual(len(ids), 20)
        self.assertEqual(self.point(ids.pop())["properties"], {"name": "x"})
        reply = self.add([{"id": "r", "lat": lat, "lon": 0} for lat in (1, 2, 3)])
        self.assertEqual((reply["added"], reply["updated"]), (1, 2))
        self.assertIn("2 points have a repeated id", reply["warnings"][0])
        self.assertEqual(self.point("r")["lat"], 3)

    def test_any_text_is_an_id(self):
        for point_id in ["a/b", "a b+c", "Köln?#%", '"\\\n\0', "é" * 127 + "x"]:
            path = "/v1/c/points/" + urllib.parse.quote(point_id, safe="")
            self.assertEqual(self.ok(self.daemon.request("PUT", path, {"lat": 1, "lon": 2}))["id"],
                             point_id)
            self.assertEqual(self.point(point_id)["id"], point_id)
        self.assert_error(self.daemon.get("/v1/c/points/" + "x" * 256), 400, "255")
        self.assert_error(self.daemon.get("/v1/c/points/%FF"), 400, "UTF-8")

    def test_properties_keep_their_values(self):
        properties = '{"price":13.405,"osm":18446744073709551615,"a":[1,{"b":null}],"t":"\\u0000"}'
        self.add('{"id":"a","lat":1,"lon":2,"properties":%s}' % properties)
        self.assertIn(properties, self.daemon.get("/v1/c/points/a").text)

    def test_coordinates_anywhere_come_back_unchanged(self):
        places = [(-89.9828939, 139.2669926), (88, 5), (0, 180), (0, -180), (90, 0), (-90, 1e-7)]
        for lat, lon in places:
            self.add({"id": "a", "lat": lat, "lon": lon})
            self.assertEqual(self.point("a"), {"id": "a", "lat": lat, "lon": lon})

    def test_a_bad_point_is_named_and_its_batch_stores_nothing(self):
        for lat, lon, phrase in [("95.5", "-191.3", "95.5"), ("1", "-191.3", "-191.3"),
                                 ("NaN", "1", "NaN"), ('"NaN"', "1", "NaN")]:
            body = '[{"id":"good","lat":1,"lon":2},{"id":"bad","lat":%s,"lon":%s}]' % (lat, lon)
            self.assert_error(self.daemon.post("/v1/c/points", body), 400, phrase)
        self.assertEqual(self.ok(self.daemon.get("/v1")), {"collections": []})

    def test_patch_moves_a_point_and_merges_its_properties(self):
        self.add({**CAFE, "open": True})
        self.ok(self.daemon.request("PATCH", "/v1/c/points/a", {"lat": -10}))
        self.ok(self.daemon.request("PATCH", "/v1/c/points/a",
                                    {"properties": {"open": None, "seats": 4}}))
        self.assertEqual(self.point("a"), {"id": "a", "lat": -10, "lon": 2.2945,
                                           "properties": {"name": "Café Tour", "seats": 4}})
        self.assertEqual(self.daemon.get("/v1/c/radius", lat=48.8584, lon=2.2945, radius=9).ids, [])
        self.assert_error(self.daemon.request("PATCH", "/v1/c/points/b", {"lat": 1}), 404, '"b"')

    def test_a_patch_never_takes_a_place_for_a_property(self):
        self.add(CAFE)
        for patch in [{"location": {"lat": 1, "lon": 2}}, {"Lat": 5}, {"lat": 5, "long": 6}]:
            self.assert_error(self.daemon.request("PATCH", "/v1/c/points/a", patch), 400, "place")
        self.ok(self.daemon.request("PATCH", "/v1/c/points/a", {"location": "2nd floor", "x": 1}))

    def test_a_slip_never_drops_a_collection_or_lists_too_much(self):
        self.add(CAFE)
        self.assert_error(self.daemon.request("DELETE", "/v1/c/"), 400, "ends in /")
        for method, path in [("DELETE", "/v1/c"), ("GET", "/v1/c/points")]:
            self.assert_error(self.daemon.request(method, path, {"where": "a=1"}), 400, "no body")
        self.assertEqual(self.ok(self.daemon.request("GET", "/v1/c", {}))["count"], 1)

    def test_a_file_that_lost_its_line_ends_gets_advice(self):
        self.assertIn("use -T", self.add("id,lat,lon,namea,1,2,x")["warnings"][0])

    def test_a_patch_beyond_the_size_limit_changes_nothing(self):
        self.add({**CAFE, "a": "x" * 600000})
        self.assert_error(self.daemon.request("PATCH", "/v1/c/points/a",
                                              {"lat": 0, "b": "x" * 600000}), 413, "1048576")
        self.assertEqual(self.point("a")["lat"], CAFE["lat"])

    def test_delete_leaves_an_empty_collection_that_still_answers(self):
        self.add(CAFE)
        self.assertEqual(self.ok(self.daemon.request("DELETE", "/v1/c/points/a"))["deleted"], 1)
        self.assert_error(self.daemon.request("DELETE", "/v1/c/points/a"), 404)
        self.assert_error(self.daemon.get("/v1/c/points/a"), 404)
        self.assertEqual(self.daemon.get("/v1/c/nearest", lat=0, lon=0).ids, [])
        self.assertEqual(self.daemon.get("/v1/c/radius", lat=0, lon=0, radius="50000km").ids, [])
        self.assertEqual(self.daemon.get("/v1/c/points").ids, [])
        self.assertEqual(self.ok(self.daemon.get("/v1/c/grid", tier=3))["cells"], [])

    def test_collections_are_separate_listed_and_dropped(self):
        for name in ["b", "a.1", "a"]:
            self.ok(self.daemon.post(f"/v1/{name}/points", {**CAFE, "id": name}))
        self.assertEqual(self.daemon.get("/v1/a/nearest", lat=0, lon=0, q="cafe").ids, ["a"])
        first = self.ok(self.daemon.get("/v1", limit=2))
        rest = self.ok(self.daemon.get("/v1", limit=2, cursor=first["next"]))
        self.assertEqual([each["name"] for each in first["collections"] + rest["collections"]],
                         ["a", "a.1", "b"])
        self.assertIsNone(rest["next"])
        self.ok(self.daemon.request("DELETE", "/v1/a"))
        self.assert_error(self.daemon.get("/v1/a/nearest", lat=0, lon=0), 404, "collection named a")
        self.assertEqual(self.ok(self.daemon.request("PUT", "/v1/a")),
                         {"name": "a", "count": 0, "indexed_fields": None})
        self.assert_error(self.daemon.post("/v1/_a/points", CAFE), 400, "_a")
        self.assert_error(self.daemon.post(f"/v1/{'a' * 65}/points", CAFE), 400, "64")
        self.assert_store_is_sound()

    def test_concurrent_writes_all_survive_a_restart(self):
        def add_some(client_number):
            client = Client(self.daemon.port)
            for number in range(25):
                self.ok(client.post("/v1/c/points", {"lat": client_number, "lon": number}))
            client.close()

        with ThreadPoolExecutor(8) as pool:
            list(pool.map(add_some, range(8)))
        self.daemon.stop()
        self.assertEqual(self.ok(self.serve().get("/v1/c"))["count"], 200)
        self.assert_store_is_sound()


class Expiry(TestCase):
    def stored_count(self):
        return int(zgeo("check", "--data", self.data).stdout.split()[1])

    def test_ttl_reads_back_as_a_time_and_a_patch_can_remove_it(self):
        daemon = self.serve()
        before = time.time()
        self.ok(daemon.post("/v1/c/points", {**CAFE, "ttl": 3600}))
        written = self.ok(daemon.get("/v1/c/points/a"))["expires_at"]
        expires = datetime.datetime.strptime(written, "%Y-%m-%dT%H:%M:%S.%f%z").timestamp()
        self.assertTrue(before - 1 <= expires - 3600 <= time.time())
        self.ok(daemon.request("PATCH", "/v1/c/points/a", {"lat": 1}))
        self.assertEqual(self.ok(daemon.get("/v1/c/points/a"))["expires_at"], written)
        self.ok(daemon.request("PATCH", "/v1/c/points/a", {"ttl": None}))
        self.assertNotIn("expires_at", self.ok(daemon.get("/v1/c/points/a")))

    def test_points_that_expire_while_the_daemon_is_down_are_hidden_then_swept(self):
        brief = [{"id": n, "lat": n / 100, "lon": 0, "ttl": 0.05, "k": "x"} for n in range(2000)]
        imported = zgeo("import", "--data", self.data, "c", "-",
                        stdin=json.dumps(brief + [{**CAFE, "ttl": 3600, "k": "x"}]).encode())
        self.assertEqual(imported.returncode, 0, imported.stderr)
        time.sleep(0.1)
        self.assertEqual(self.stored_count(), 2001)
        self.assertEqual(len(zgeo("export", "--data", self.data, "c").stdout.splitlines()), 1)

        daemon = self.serve()
        self.assertEqual(self.ok(daemon.get("/v1/c/count")), {"count": 1})
        self.assertEqual(self.ok(daemon.get("/v1/c"))["count"], 1)
        self.assertEqual(daemon.get("/v1/c/nearest", lat=0, lon=0, q="x").ids, ["a"])
        self.assert_error(daemon.get("/v1/c/points/1999"), 404)
        self.assertEqual(self.ok(daemon.post("/v1/c/points", brief[-1]))["added"], 1)
        wait_until(lambda: self.stored_count() == 1, "the sweep")
