"""Points along a route: a line as `geometry`, with a radius."""
import json
import math
import random

from tests.blackbox.brute_force import EARTH_RADIUS_M, metres_between
from tests.blackbox.support import TestCase

DEGREE_M = EARTH_RADIUS_M * math.pi / 180


def line(*positions):
    return {"type": "LineString", "coordinates": positions}


def wrapped(lon):
    return round((lon + 180) % 360 - 180, 7)


def place_beside(route, point):
    """The distance and the way along, by ternary search on each of the route's short edges."""
    places, start_m = [], 0
    for (lon_a, lat_a), (lon_b, lat_b) in zip(route, route[1:]):
        def at(share):
            return lat_a + share * (lat_b - lat_a), lon_a + share * (lon_b - lon_a)

        def distance(share):
            return metres_between(*at(share), point["lat"], point["lon"])

        length_m = metres_between(*at(0), *at(1))
        if distance(0.5) < 2000:
            low, high = 0, 1
            for _ in range(32):
                left, right = (2 * low + high) / 3, (low + 2 * high) / 3
                low, high = (low, right) if distance(left) < distance(right) else (left, high)
            places.append((distance(low), start_m + low * length_m))
        start_m += length_m
    return min(places, default=(math.inf, 0))


class Routes(TestCase):
    def setUp(self):
        super().setUp()
        self.daemon = self.serve()

    def ask(self, route, **parameters):
        return self.ok(self.daemon.post(f"/v1/c/{route}", parameters))

    def all_pages(self, **parameters):
        hits = []
        while True:
            page = self.ask("radius", **parameters)
            hits += page["results"]
            if not page["next"]:
                return hits
            parameters["cursor"] = page["next"]

    def add(self, **points):
        self.ok(self.daemon.post("/v1/c/points", [
            {"id": name, "lon": lon, "lat": lat} for name, (lon, lat) in points.items()]))

    def test_a_winding_route_across_180_against_brute_force(self):
        rng = random.Random(15)
        route, heading = [(179.9, 65.0)], 0
        for _ in range(40):
            heading = max(-2, min(2, heading + rng.uniform(-1, 1)))
            route.append((round(route[-1][0] + 0.015 * math.cos(heading), 7),
                          round(route[-1][1] + 0.007 * math.sin(heading), 7)))
        points = [{"id": str(number), "lon": wrapped(lon + rng.gauss(0, 0.015)),
                   "lat": round(lat + rng.gauss(0, 0.006), 7), "kind": rng.choice("aab"),
                   "stars": rng.randrange(3)}
                  for number, (lon, lat) in enumerate(rng.choices(route, k=300))]
        self.ok(self.daemon.post("/v1/c/points", points[:200]))
        self.daemon.stop()
        self.daemon = self.serve()
        self.ok(self.daemon.post("/v1/c/points", points[200:]))
        places = {point["id"]: place_beside(route, point) for point in points}
        geometry = line(*((wrapped(lon), lat) for lon, lat in route))
        cases = [({}, lambda point: True),
                 ({"where": "kind=b"}, lambda point: point["kind"] == "b"),
                 ({"min_radius": 200}, lambda point: places[point["id"]][0] >= 200),
                 ({"bbox": "-180,0,0,90"}, lambda point: point["lon"] < 0),
                 ({"ids": list(range(99))}, lambda point: int(point["id"]) < 99)]
        for extra, passes in cases:
            with self.subTest(extra):
                query = {"geometry": geometry, "radius": 500, "long_edges": "short", **extra}
                ids = {point["id"] for point in points
                       if places[point["id"]][0] <= 500 and passes(point)}
                self.check_query(query, ids, places)

    def check_query(self, query, ids, places):
        hits = self.all_pages(**query)
        self.assertGreater(len(ids), 30)
        self.assertEqual(sorted(hit["id"] for hit in hits), sorted(ids))
        for hit in hits:
            self.assertAlmostEqual(hit["distance_m"], places[hit["id"]][0], delta=0.01)
            self.assertAlmostEqual(hit["along_m"], places[hit["id"]][1], delta=0.05)
        self.assertEqual(hits, sorted(hits, key=lambda hit: (hit["along_m"], hit["id"])))
        self.assertEqual(self.all_pages(**query, limit=7), hits)
        self.assertEqual(self.all_pages(**query, limit=7, order="desc"),
                         sorted(hits, key=lambda hit: (-hit["along_m"], hit["id"])))
        self.assertEqual(self.all_pages(**query, limit=20, sort="stars"),
                         sorted(hits, key=lambda hit: hit["properties"]["stars"]))
        self.assertEqual(self.ask("within", **query)["results"], hits)
        self.assertEqual(self.ask("count", **query)["count"], len(ids))
        cells = self.ask("grid", **query, tier=14)["cells"]
        self.assertEqual(sum(cell["count"] for cell in cells), len(ids))

    def test_a_line_is_never_closed_and_its_gaps_have_no_length(self):
        self.add(start=(0, 0), closing=(0.5, 0.5), corner=(1, 0), gap=(3, 0), later=(5.5, 0))
        bend = [[0, 0], [1, 0], [1, 1]]
        parts = {"type": "MultiLineString", "coordinates": [bend, [], [[5, 0], [6, 0]]]}
        hits = self.all_pages(geometry={"type": "Feature", "geometry": parts}, radius=0)
        self.assertEqual([(hit["id"], hit["distance_m"]) for hit in hits],
                         [("start", 0), ("corner", 0), ("later", 0)])
        for hit, degrees in zip(hits, (0, 1, 2.5)):
            self.assertAlmostEqual(hit["along_m"], degrees * DEGREE_M, delta=0.001)

    def test_a_point_beside_a_way_there_and_back_comes_once_on_the_way_there(self):
        self.add(a=(0.25, 0.001))
        (hit,) = self.all_pages(geometry=line((1, 0), (0, 0), (1, 0)), radius=200)
        self.assertAlmostEqual(hit["along_m"], 0.75 * DEGREE_M, delta=0.01)

    def test_long_edges_are_read_as_in_a_polygon(self):
        self.add(pacific=(180, 0), africa=(0, 0), pole=(0, 90))
        query = {"geometry": line((170, 0), (-170, 0)), "radius": 1}
        short = self.ask("radius", **query)
        self.assertEqual([hit["id"] for hit in short["results"]], ["pacific"])
        self.assertIn("short way", short["warnings"][0])
        straight = self.all_pages(**query, long_edges="straight")
        self.assertEqual([hit["id"] for hit in straight], ["africa"])
        (hit,) = self.all_pages(geometry=line((0, 89), (720, 89)), radius="112km")
        self.assertAlmostEqual(hit["distance_m"], DEGREE_M, delta=0.01)

    def test_every_format_has_both_distances(self):
        self.ok(self.daemon.post("/v1/c/points", {"id": "a", "lat": 0, "lon": 1, "along_m": "x"}))
        body = {**line((0, 0), (2, 0)), "radius": 5}

        def reply(name):
            return self.daemon.post(f"/v1/c/radius?format={name}", body).body.decode()

        self.assertEqual(reply("csv").splitlines(),
                         ["id,lat,lon,distance_m,along_m,properties.along_m",
                          "a,0,1,0,111195.08,x"])
        for hit in json.loads(reply("ndjson")), json.loads(reply("geojson"))["features"][0]:
            self.assertEqual((hit["distance_m"], hit["along_m"]), (0, 111195.08))

    def test_a_delete_takes_a_corridor(self):
        self.add(near=(0.5, 0.001), far=(0.5, 0.01))
        body = {"geometry": line((0, 0), (1, 0)), "radius": 200}
        self.assertEqual(self.ok(self.daemon.request("DELETE", "/v1/c/points", body))["removed"],
                         1)
        self.assertEqual([hit["id"] for hit in self.ask("within", bbox="0,0,1,1")["results"]],
                         ["far"])

    def test_a_page_reads_only_its_stretch(self):
        self.add(**{f"p{number}": (number / 1000, 0.001) for number in range(10_000)})
        query = {"geometry": line(*((step / 100, 0) for step in range(1001))), "radius": 200,
                 "limit": 10, "explain": True}
        first = self.ask("radius", **query, offset=5000)
        later = self.ask("radius", **query, cursor=first["next"])
        self.assertEqual(later["results"][0]["id"], "p5010")
        self.assertLess(sum(step["rows"] for step in later["plan"]["steps"]), 500)

    def test_a_costly_line_meets_the_deadline(self):
        self.daemon.stop()
        self.daemon = self.serve("--query-timeout", "0.05")
        self.add(pole=(0, 90))
        there_and_back = line(*((7200 * (-1) ** step, 60) for step in range(240)))
        reply = self.daemon.post("/v1/c/count", {**there_and_back, "radius": "3336km"})
        self.assertIn(b"query-timeout", reply.body)

    def test_errors_name_the_cause(self):
        self.add(a=(0, 0))
        road = line((0, 0), (1, 0))
        square = {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1]]]}
        both = {"type": "GeometryCollection", "geometries": [road, square]}
        laps = line(*((7200 * (-1) ** step, 0) for step in range(300)))
        for route, body, status, words in [
                ("radius", road, 400, "has no area"),
                ("within", road, 400, "has no area"),
                ("radius", {**road, "radius": 1, "lat": 0, "lon": 0}, 400, "place of the centre"),
                ("nearest", {**road, "radius": 1}, 400, "place of the centre"),
                ("radius", {**square, "radius": 1}, 400, "the centre is missing"),
                ("radius", {**line((0, 0)), "radius": 1}, 400, "two positions"),
                ("radius", {**line(), "radius": 1}, 400, "no rings or lines"),
                ("radius", {**line((0, 0), (0, 91)), "radius": 1}, 400, "latitude"),
                ("radius", {**both, "radius": 1}, 400, "ask within with a radius"),
                ("within", both, 400, "both polygons and lines"),
                ("radius", {**laps, "radius": 1}, 413, "10000 turns")]:
            self.assert_error(self.daemon.post(f"/v1/c/{route}", body), status, words)

    def test_a_cursor_belongs_to_its_line(self):
        self.add(a=(0.1, 0), b=(0.2, 0))
        cursor = self.ask("radius", geometry=line((0, 0), (1, 0)), radius=1, limit=1)["next"]
        reply = self.daemon.post("/v1/c/radius",
                                 {**line((1, 0), (0, 0)), "radius": 1, "cursor": cursor})
        self.assert_error(reply, 400, "cursor")
