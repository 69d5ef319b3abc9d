"""Stored shapes over HTTP: their routes, their queries, and their use as regions."""
import csv
import io
import json
import math
import time

from tests.blackbox.brute_force import metres_between
from tests.blackbox.support import TestCase, zgeo


def square(west, south, size=1):
    east, north = west + size, south + size
    return {"type": "Polygon", "coordinates": [
        [[west, south], [east, south], [east, north], [west, north], [west, south]]]}


def wheel(vertex_count):
    angles = (2 * math.pi * at / vertex_count for at in range(vertex_count))
    return {"type": "Polygon", "coordinates": [
        [[round(10 * math.cos(angle), 7), round(10 * math.sin(angle), 7)] for angle in angles]]}


FRAME = {"type": "Polygon", "coordinates": square(0, 0, 4)["coordinates"]
         + square(1, 1, 2)["coordinates"]}
ZONES = [
    {"id": "frame", "geometry": FRAME, "name": "Old Town", "fee": 3},
    {"id": "core", "geometry": square(1, 1, 2), "name": "Town Hall", "fee": 5},
    {"id": "circle", "lat": 0.5, "lon": 0.5, "radius": "10km", "fee": 1},
    {"id": "road", "geometry": "LINESTRING (5 0, 6 0, 6 1, 5 1)"},
    {"id": "fiji", "geometry": "POLYGON ((179 -17, -179 -17, -179 -16, 179 -16, 179 -17))",
     "long_edges": "short"},
    {"id": "cap", "geometry": "POLYGON ((0 80, 120 80, 240 80, 360 80))", "long_edges": "short"},
]
PLACES = [{"id": "in-frame", "lat": 0.5, "lon": 3}, {"id": "in-core", "lat": 2, "lon": 2},
          {"id": "in-circle", "lat": 0.55, "lon": 0.5}, {"id": "late", "lat": 1.001, "lon": 5.5},
          {"id": "early", "lat": 0.001, "lon": 5.5}]


class ShapesTest(TestCase):
    def setUp(self):
        super().setUp()
        self.daemon = self.serve()
        self.assertNotIn("warnings", self.ok(self.daemon.post("/v1/zones/shapes", ZONES)))
        self.ok(self.daemon.post("/v1/places/points", PLACES))

    def ids(self, path, **parameters):
        reply = self.daemon.get(f"/v1/{path}", **parameters)
        self.ok(reply)
        return reply.ids

    def holding(self, lat, lon, **parameters):
        return self.ids("zones/containing", lat=lat, lon=lon, **parameters)

    def paged_ids(self, path, **parameters):
        found = []
        while True:
            page = self.ok(self.daemon.get(f"/v1/{path}", **parameters))
            found += [hit["id"] for hit in page["results"]]
            if not page["next"]:
                return found
            parameters["cursor"] = page["next"]


class Queries(ShapesTest):
    def test_containing_heeds_holes_borders_radii_longitude_180_and_poles(self):
        for lat, lon, ids in [(2, 2, ["core"]), (1, 2, ["core", "frame"]), (0, 0, ["frame"]),
                              (0.55, 0.5, ["circle", "frame"]), (0.6, 0.5, ["frame"]),
                              (0.5, 5.5, []), (0, 5.5, ["road"]), (-16.5, 180, ["fiji"]),
                              (-16.5, -179.5, ["fiji"]), (-16.5, 0, []), (90, 7, ["cap"])]:
            self.assertEqual(self.holding(lat, lon), ids, (lat, lon))

    def test_a_hit_has_a_bbox_and_geojson_the_geometry(self):
        ask = {"lat": 2, "lon": 2, "fields": "fee"}
        hit = {"id": "core", "bbox": [1, 1, 3, 3], "properties": {"fee": 5}}
        self.assertEqual(self.daemon.get("/v1/zones/containing", **ask).json["results"], [hit])
        features = self.daemon.get("/v1/zones/containing", format="geojson", **ask).json["features"]
        self.assertEqual(features, [{**hit, "type": "Feature", "geometry": square(1, 1, 2)}])
        self.assertEqual(self.ok(self.daemon.get("/v1/zones/shapes/fiji"))["bbox"],
                         [179, -17, -179, -16])

    def test_nearest_is_by_the_distance_to_the_closest_point(self):
        hits = self.ok(self.daemon.get("/v1/zones/nearest", lat=0, lon=4.25, k=4))["results"]
        self.assertEqual([hit["id"] for hit in hits], ["frame", "road", "core", "circle"])
        self.assertEqual([hit["closest"] for hit in hits[:2]],
                         [{"lat": 0, "lon": 4}, {"lat": 0, "lon": 5}])
        for hit in hits:
            self.assertAlmostEqual(hit["distance_m"],
                                   metres_between(0, 4.25, *hit["closest"].values()), delta=0.02)
        self.assertAlmostEqual(hits[3]["distance_m"], metres_between(0, 4.25, 0.5, 0.5) - 10000, 2)
        inside = self.daemon.get("/v1/zones/nearest", lat=2, lon=2, k=1, fields="", format="csv")
        self.assertEqual(inside.text, "id,west,south,east,north,distance_m,closest_lat,closest_lon"
                                      "\ncore,1,1,3,3,0,2,2\n")

    def test_pages_sorts_filters_and_groups_work_as_on_points(self):
        for route, ask in [("nearest", {"lat": 1, "lon": 1}), ("shapes", {}),
                           ("nearest", {"lat": 1, "lon": 1, "order": "desc"}),
                           ("containing", {"lat": 1, "lon": 1}),
                           ("radius", {"lat": 1, "lon": 1, "radius": "900km", "sort": "-fee"}),
                           ("intersects", {"bbox": "-180,-90,180,90"})]:
            whole = self.ids(f"zones/{route}", limit=100, **ask)
            self.assertGreater(len(whole), 1)
            self.assertEqual(self.paged_ids(f"zones/{route}", limit=1, **ask), whole, ask)
        self.assertEqual(self.holding(1, 1, sort="fee"), ["frame", "core"])
        self.assertEqual(self.holding(1, 1, q="hall"), ["core"])
        self.assertEqual(self.holding(1, 1, where="fee<4"), ["frame"])
        self.assertEqual(self.holding(1, 1, exclude_ids="core"), ["frame"])
        self.assertEqual(self.ids("zones/nearest", lat=1, lon=1, ids=["cap", "road"]),
                         ["road", "cap"])
        groups = self.ok(self.daemon.get("/v1/zones/count", bbox="0,0,0.5,0.5", by="fee"))
        self.assertEqual([group["value"] for group in groups["groups"]], [1, 3])

    def test_intersects_and_count_take_any_region(self):
        for ask, ids in [({"bbox": "1.5,1.5,2,2"}, {"core"}), ({"bbox": "5.2,0.2,5.8,0.8"}, set()),
                         ({"geometry": "LINESTRING (3.5 0.5, 7 0.5)"}, {"frame", "road"}),
                         ({"geometry": "POINT (4.5 0)", "radius": "56km"}, {"frame", "road"}),
                         ({"lat": 0, "lon": 4.5, "radius": "55km"}, set()),
                         ({"shape": "zones/circle"}, {"circle", "frame"}),
                         ({"shape": "zones/core"}, {"core", "frame"})]:
            self.assertEqual(set(self.ids("zones/intersects", **ask)), ids, ask)
            self.assertEqual(self.ok(self.daemon.get("/v1/zones/count", **ask))["count"], len(ids))

    def test_batches_give_the_answers_of_single_queries(self):
        for route, ask in [("containing", {}), ("nearest", {"k": 2}), ("radius", {"radius": 9e4}),
                           ("nearest", {"shape": "zones/core"})]:
            reply = self.daemon.post(f"/v1/zones/{route}/batch", PLACES, format="json", **ask)
            for answer in self.ok(reply)["results"]:
                single = self.daemon.get(f"/v1/zones/{route}", lat=answer["lat"],
                                         lon=answer["lon"], **ask)
                self.assertEqual(answer["results"], single.json["results"])
        table = self.daemon.post("/v1/zones/containing/batch", PLACES, format="csv", limit=1).text
        self.assertEqual([(row["match_id"], row["truncated"])
                          for row in csv.DictReader(io.StringIO(table))],
                         [("frame", "false"), ("core", "false"), ("circle", "true"),
                          ("", "false"), ("", "false")])

    def test_thousands_of_zones_may_overlap(self):
        self.ok(self.daemon.post("/v1/many/shapes", [
            {"id": f"{at:04}", "lat": 0, "lon": at / 10000, "radius": 40000 + at}
            for at in range(3000)]))
        self.assertEqual(self.paged_ids("many/containing", lat=0, lon=0.1),
                         [f"{at:04}" for at in range(3000)])
        answer = self.daemon.post("/v1/many/containing/batch", "lat,lon\n0,0.1\n", limit=5000).json
        self.assertEqual(len(answer["results"]), 3000)

    def test_what_is_for_the_other_kind_says_so(self):
        for path, phrase in [("zones/within?bbox=0,0,1,1", "intersects"),
                             ("zones/grid?tier=3", "count"),
                             ("zones/nearest?from=core", "shape=COLLECTION/ID"),
                             ("zones/radius?shape=zones/road&radius=5", "intersects"),
                             ("zones/containing?lat=1&lon=1&radius=5", "unknown parameter"),
                             ("zones/containing", "lat and lon"),
                             ("places/containing?lat=1&lon=1", "holds points"),
                             ("places/within?shape=zones/road", "radius is missing"),
                             ("places/within?shape=places/late", "holds points"),
                             ("places/within?shape=core", "COLLECTION/ID"),
                             ("places/within?shape=zones/core&geometry=POINT(1+1)", "not both")]:
            self.assert_error(self.daemon.get(f"/v1/{path}"), 400, phrase)
        for name in "zones/none", "none/core":
            self.assert_error(self.daemon.get("/v1/places/count", shape=name), 404, "shape: ")


class Regions(ShapesTest):
    def test_a_stored_shape_is_the_region_of_every_query_on_points(self):
        ask = {"shape": "zones/frame"}
        for route in "within", "intersects", "points":
            self.assertEqual(set(self.ids(f"places/{route}", **ask)), {"in-circle", "in-frame"})
        self.assertEqual(self.ids("places/nearest", lat=2, lon=2, **ask), ["in-frame", "in-circle"])
        self.assertEqual(self.ids("places/within", shape="zones/circle"), ["in-circle"])
        self.assertEqual(self.ids("places/within", shape="zones/circle", radius=5000), [])
        self.assertEqual(len(self.ids("places/within", radius="120km", **ask)), 3)
        grid = self.ok(self.daemon.get("/v1/places/grid", tier=0, **ask))
        self.assertEqual(grid["cells"][0]["count"], 2)
        exported = zgeo("export", "--data", self.data, "places", "--shape", "zones/core").stdout
        self.assertEqual(json.loads(exported)["id"], "in-core")
        self.assertEqual(self.ok(self.daemon.request("DELETE", "/v1/places/points", **ask)),
                         {"removed": 2})
        self.assertEqual(self.ids("places/points"), ["early", "in-core", "late"])

    def test_a_stored_route_orders_points_by_travel(self):
        ask = {"shape": "zones/road", "limit": 1}
        self.assertEqual(self.paged_ids("places/radius", radius=500, **ask), ["early", "late"])
        self.ok(self.daemon.request("PATCH", "/v1/zones/shapes/road", {"radius": 500}))
        self.assertEqual(self.paged_ids("places/radius", order="desc", **ask), ["late", "early"])
        self.assertEqual(self.ids("places/nearest", lat=2, lon=2, **ask), ["late"])

    def test_a_listing_forgets_a_distance_that_ran_out_of_work(self):
        zigzag = [[at % 2 + at * 0.0005, at % 2] for at in range(600)]
        self.ok(self.daemon.request("PUT", "/v1/zones/shapes/zigzag", {
            "geometry": {"type": "LineString", "coordinates": zigzag}, "radius": 20}))
        self.ok(self.daemon.post("/v1/c/points", [
            *({"id": f"a{at:05}", "lat": 40 + at / 1000, "lon": 40} for at in range(256)),
            {"id": "z", "lat": 0.5, "lon": 0.79925}]))
        self.assertEqual(self.ids("c/points", shape="zones/zigzag"), ["z"])

    def test_a_route_may_lap_the_globe(self):
        laps = "LINESTRING (0 80, 0 0, 1082 0, 1082 2)"
        hit, = self.ok(self.daemon.post("/v1/places/radius", laps, radius=1))["results"]
        self.assertAlmostEqual(hit["along_m"], 1164 * metres_between(0, 0, 0, 1), delta=0.1)

    def test_a_body_may_be_wkt(self):
        self.assertEqual(self.daemon.post("/v1/places/within", "POLYGON ((1 1, 3 1, 2 3))").ids,
                         ["in-core"])


class Writes(ShapesTest):
    def test_a_collection_keeps_its_kind(self):
        point, shape = {"id": "core", "lat": 1, "lon": 1}, {"id": "late", "geometry": FRAME}
        for wrong, body, right in [("zones/points", point, "/v1/zones/shapes"),
                                   ("places/shapes", shape, "/v1/places/points")]:
            one = f"/v1/{wrong}/{body['id']}"
            for reply in [*(self.daemon.request(method, one, body) for method in ("PUT", "PATCH")),
                          self.daemon.get(one), self.daemon.request("DELETE", one),
                          self.daemon.get(f"/v1/{wrong}"), self.daemon.post(f"/v1/{wrong}", body),
                          self.daemon.post(f"/v1/{wrong}", body, replace=1),
                          self.daemon.post(f"/v1/{wrong}", body, dry_run=1),
                          self.daemon.request("DELETE", f"/v1/{wrong}", bbox="0,0,9,9")]:
                self.assert_error(reply, 409, right)
        self.assert_error(self.daemon.request("PUT", "/v1/zones", {"kind": "points"}), 409, "drop")
        described = self.ok(self.daemon.get("/v1/zones"))
        self.assertEqual((described["kind"], described["count"]), ("shapes", 6))
        self.ok(self.daemon.request("PUT", "/v1/zones", described))

    def test_settings_or_the_first_write_decide_the_kind(self):
        self.ok(self.daemon.request("PUT", "/v1/set", {"kind": "shapes"}))
        self.assert_error(self.daemon.post("/v1/set/points", PLACES), 409)
        self.ok(self.daemon.request("PUT", "/v1/open", {"indexed_fields": ["name"]}))
        self.assertEqual(self.ids("open/containing", lat=1, lon=1), [])
        self.ok(self.daemon.post("/v1/open/shapes", ZONES))
        self.assertEqual(self.ids("open/containing", lat=1, lon=1, q="hall"), ["core"])

    def test_a_patch_keeps_what_it_does_not_name(self):
        def patched(patch):
            self.ok(self.daemon.request("PATCH", "/v1/zones/shapes/circle", patch))
            shape = self.ok(self.daemon.get("/v1/zones/shapes/circle"))
            return shape["geometry"]["coordinates"], shape.get("radius"), shape["properties"]

        self.assertEqual(patched({"fee": 2}), ([0.5, 0.5], 10000, {"fee": 2}))
        self.assertEqual(patched({"lat": 20, "lon": 30}), ([30, 20], 10000, {"fee": 2}))
        self.assertEqual(patched({"radius": "100km"}), ([30, 20], 100000, {"fee": 2}))
        self.assertEqual(self.holding(20.8, 30), ["circle"])
        self.assertEqual(patched({"geometry": "POINT (8 9)", "radius": None}),
                         ([8, 9], None, {"fee": 2}))
        self.assert_error(self.daemon.request("PATCH", "/v1/zones/shapes/circle", {"lat": 1}), 400)
        self.ok(self.daemon.request("PATCH", "/v1/zones/shapes", "id,fee,radius\nroad,7,1km\n"))
        self.assertEqual(self.holding(0.005, 5.5, where="fee=7"), ["road"])
        self.assert_error(self.daemon.request("PATCH", "/v1/zones/shapes/new", {"radius": 1},
                                              upsert=1), 400, "needs a geometry")
        self.assert_store_is_sound()

    def test_a_patch_of_properties_never_replaces_an_area(self):
        for body in [{"id": "core", "centroid": {"type": "Point", "coordinates": [2, 2]}},
                     "id,label\ncore,POINT (5 5)\n", 'id,location\ncore,"2, 2"\n',
                     "id,properties.lat,properties.lon\ncore,2,2\n"]:
            self.ok(self.daemon.request("PATCH", "/v1/zones/shapes", body))
        for body, phrase in [("id,lat,lon,people\ncore,2,2,9\n", "is no Point"),
                             ({"id": "core", "lat": 2, "lon": 2}, "is no Point"),
                             ({"id": "core", "long_edges": "short"}, "give that again")]:
            self.assert_error(self.daemon.request("PATCH", "/v1/zones/shapes", body), 400, phrase)
        core = self.ok(self.daemon.get("/v1/zones/shapes/core"))
        self.assertEqual(core["geometry"], square(1, 1, 2))
        self.assertLess({"centroid", "label", "location", "lat"}, set(core["properties"]))
        self.ok(self.daemon.request("PATCH", "/v1/zones/shapes", "id,wkt\ncore,POINT (5 5)\n"))
        self.assertEqual(self.holding(5, 5), ["core"])

    def test_the_etag_follows_the_geometry(self):
        tag = {"If-Match": self.daemon.get("/v1/zones/shapes/frame").headers["ETag"]}
        for status in 200, 412:
            reply = self.daemon.request("PATCH", "/v1/zones/shapes/frame",
                                        {"geometry": square(0, 0, 4)}, tag)
            self.assertEqual(reply.status, status)

    def test_shapes_expire_and_can_be_deleted_by_query(self):
        self.ok(self.daemon.request("PATCH", "/v1/zones/shapes/core", {"ttl": 0.05}))
        time.sleep(0.06)
        self.assertEqual(self.holding(1, 1), ["frame"])
        self.assert_error(self.daemon.get("/v1/places/count", shape="zones/core"), 404)
        self.assertEqual(self.ok(self.daemon.request("DELETE", "/v1/zones/shapes",
                                                     shape="zones/circle")), {"removed": 2})
        self.assertEqual(self.ids("zones/shapes"), ["cap", "fiji", "road"])

    def test_shapes_survive_a_kill_a_stop_and_a_backup(self):
        listed = self.daemon.get("/v1/zones/shapes").text
        self.assertEqual(zgeo("backup", "--data", self.data, self.folder / "copy").returncode, 0)
        self.daemon.kill()
        for data in self.data, self.data, self.folder / "copy":
            self.assert_store_is_sound(data)
            self.daemon = self.serve(data=data)
            self.assertEqual(self.daemon.get("/v1/zones/shapes").text, listed)
            self.assertEqual(self.holding(1, 1), ["core", "frame"])
            self.daemon.stop()

    def test_every_export_loads_back_as_it_was(self):
        self.ok(self.daemon.post("/v1/zones/shapes", {
            "id": "odd", "geometry": "LINESTRING Z (-100 0 1, 100 5 2)", "long_edges": "straight",
            "radius": 0.001, "expires_at": "2999-01-01T00:00:00Z",
            "properties": {"radius": "big", "geometry": "x", "lat": 1, "long_edges": 2}}))
        listed = self.ok(self.daemon.get("/v1/zones/shapes"))
        for name in "json", "ndjson", "geojson", "csv":
            exported = zgeo("export", "--data", self.data, "zones", "--format", name).stdout
            self.assertNotIn("warnings", self.ok(self.daemon.post(f"/v1/{name}/shapes", exported)))
            self.assertEqual(self.ok(self.daemon.get(f"/v1/{name}/shapes")), listed, name)

    def test_a_shape_may_be_larger_than_a_point(self):
        geometry = wheel(200_000)
        self.ok(self.daemon.request("PUT", "/v1/big/shapes/put", geometry))
        feature = {"type": "Feature", "id": "alone", "geometry": geometry}
        self.ok(self.daemon.post("/v1/big/shapes", feature))
        self.ok(self.daemon.post("/v1/big/shapes", {"features": [{**feature, "id": "listed"}]}))
        self.assertEqual(self.ids("big/containing", lat=7, lon=7), ["alone", "listed", "put"])
        self.assertEqual(self.ok(self.daemon.get("/v1/big/shapes/put"))["geometry"], geometry)
