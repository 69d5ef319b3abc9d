"""Vector tiles of points, and their TileJSON. TEST_SEED gives other random cases."""
import gzip
import math
import os
import random
from collections import Counter

from . import tiles
from .support import TestCase, wait_until
from .tiles import EXTENT, fetch, path_of, tile_of

WORLD = (0, 0, 0)
SEED = int(os.environ.get("TEST_SEED", 1))
CORNERS = [(lon, lat) for lon in (-180, -90, -1e-7, 0, 180)
           for lat in (-90, -85.06, -1e-7, 0, 1e-7, 66.5132604, 66.5132605, 85.0511288, 90)]


def crowd(chance, count):
    """On the borders of tiles, at the poles and round longitude 180."""
    towns = [(0, 0, 0.01), (180, 66.5, 2), (-90, 87, 4), (2.3, 48.8, 0.001), (0, 0, 60)]
    places = CORNERS * 3 + [(7, 7)] * 1600
    for lon, lat, spread in chance.choices(towns, k=count):
        places.append((round(math.remainder(chance.gauss(lon, spread), 360), 7),
                       round(max(-90, min(90, chance.gauss(lat, spread))), 7)))
    return {f"p{number}": place for number, place in enumerate(places)}


def records(places, **more):
    return [{"id": name, "lon": lon, "lat": lat, "n": int(name[1:]) % 10, **more}
            for name, (lon, lat) in places.items()]


def total_of(features):
    return sum(feature.attributes.get("point_count", 1) for feature in features)


def rows_read_by(daemon):
    count, = (int(line.split()[-1]) for line in daemon.get("/metrics").text.split("\n")
              if line.startswith("zgeo_rows_read_total"))
    return count


class PointTiles(TestCase):
    def setUp(self):
        super().setUp()
        self.daemon = self.serve()

    def add(self, points):
        self.ok(self.daemon.post("/v1/c/points", points))

    def assert_counted_once(self, places, zooms=(0, 1, 2, 5, 13, 24), **filters):
        """In the fullest tiles, in those of the corners, and in some others."""
        for z in zooms:
            counts = Counter(tile_of(z, place) for place in places.values())
            chosen = {*(tile for tile, _ in counts.most_common(8)), *list(counts)[-8:],
                      *(tile_of(z, corner) for corner in CORNERS)}
            for tile in chosen:
                features = fetch(self.daemon, "c", tile, **filters)
                self.assertEqual(total_of(features), counts[tile], tile)
                self.assert_in_place(features, tile, places)

    def assert_in_place(self, features, tile, places):
        ids = [feature.attributes["id"] for feature in features if "id" in feature.attributes]
        self.assertEqual(len(ids), len(set(ids)))
        for _, [[point]], attributes in features:
            self.assertTrue(0 <= min(point) and max(point) < EXTENT, point)
            if "id" in attributes:
                place = places[attributes["id"]]
                true = [max(0, min(EXTENT - 1, each)) for each in tiles.project(tile, place)]
                self.assertEqual(tile_of(tile[0], place), tile)
                self.assertLess(math.dist(point, true), 0.75)
            else:
                self.assertGreater(attributes["point_count"], 1)

    def test_every_point_is_counted_once_through_writes_and_merges(self):
        chance = random.Random(SEED)
        places = crowd(chance, 12000)
        self.add(records(places))
        self.assert_counted_once(places)
        moved = dict(zip(chance.sample(list(places), 2000), reversed(places.values())))
        self.add(records(moved))
        self.ok(self.daemon.request("DELETE", "/v1/c/points", where="n=3"))
        places = {name: place for name, place in {**places, **moved}.items() if name[-1] != "3"}
        self.assert_counted_once(places, (0, 2, 13))
        self.assert_counted_once({name: place for name, place in places.items() if name[-1] < "3"},
                                 (0, 1, 13), where="n<3")
        recent = self.daemon.get(path_of("c", WORLD)).body
        self.daemon.stop()
        self.daemon = self.serve()
        self.assertEqual(self.daemon.get(path_of("c", WORLD)).body, recent)
        self.assertEqual(self.daemon.get(path_of("c", WORLD), where="n>=0").body, recent)

    def test_expired_points_are_in_no_cluster(self):
        places = crowd(random.Random(SEED), 3000)
        self.add(records(places))
        before = self.daemon.get(path_of("c", WORLD)).body
        self.add(records({f"x{name[1:]}": place for name, place in places.items()}, ttl=0.2))
        wait_until(lambda: self.ok(self.daemon.get("/v1/c/count"))["count"] == len(places),
                   "the points to expire")
        self.assertEqual(self.daemon.get(path_of("c", WORLD)).body, before)

    def test_a_cluster_lies_among_its_points_and_sparse_ones_stay_apart(self):
        chance = random.Random(SEED)
        towns = {(-70.3, -50.2): 1700, (20.9, 80.1): 1600}
        self.add([{"lon": lon + chance.gauss(0, 0.01), "lat": lat + chance.gauss(0, 0.01)}
                  for (lon, lat), count in towns.items() for _ in range(count)])
        self.add([{"id": name, "lon": 100, "lat": 10} for name in "ab"])
        features = fetch(self.daemon, "c", WORLD)
        self.assertEqual([each.attributes for each in features[:2]], [{"id": "a"}, {"id": "b"}])
        for town, count in towns.items():
            near = [each for each in features
                    if math.dist(each.paths[0][0], tiles.project(WORLD, town)) < 64]
            self.assertEqual(total_of(near), count)

    def test_a_crowded_tile_reads_few_of_its_rows(self):
        chance = random.Random(SEED)
        self.add("lat,lon\n" + "".join(f"{chance.gauss(48, 1):.5f},{chance.gauss(9, 1):.5f}\n"
                                       for _ in range(100000)))
        self.assertEqual(total_of(fetch(self.daemon, "c", WORLD)), 100000)
        self.assertLess(rows_read_by(self.daemon), 3000)

    def test_low_zooms_read_few_rows_of_points_that_cover_the_globe(self):
        self.add("lat,lon\n" + "".join(f"{row / 4 + 0.1},{column / 4 + 0.1}\n"
                                       for row in range(340) for column in range(720)))
        for tile in WORLD, (1, 1, 0):
            before = rows_read_by(self.daemon)
            self.assertEqual(total_of(fetch(self.daemon, "c", tile)), 340 * 720)
            self.assertLess(rows_read_by(self.daemon) - before, 25000, tile)

    def test_properties_become_attributes(self):
        self.add('''{"id":"é\\"/1","lat":1,"lon":2,"properties":{"name":"Café \\"T\\"\\n",
            "a\\tb":-7,"real":1.5,"open":false,"none":null,"tags":["a",1],"at":{"x":1,"y":2},
            "vast":1e300,"long":12345678901234567890,"id":5,"point_count":6,"properties.id":7}}''')
        feature, = fetch(self.daemon, "c", WORLD)
        self.assertEqual(feature.attributes, {
            "id": 'é"/1', "name": 'Café "T"\n', "a\tb": -7, "real": 1.5, "open": False,
            "tags": '["a",1]', "at": '{"x":1,"y":2}', "vast": 1e300, "long": "12345678901234567890",
            "properties.id": 5, "properties.point_count": 6, "properties.properties.id": 7})
        layer, = self.ok(self.daemon.get("/v1/c/tiles.json"))["vector_layers"]
        self.assertEqual(set(layer["fields"]),
                         {*feature.attributes, "point_count", "properties_omitted"})
        for fields, wanted in ("", {}), ("real,at.x", {"real": 1.5, "at": '{"x":1}'}):
            feature, = fetch(self.daemon, "c", WORLD, fields=fields)
            self.assertEqual(feature.attributes, {"id": 'é"/1', **wanted})

    def test_huge_properties_are_left_out_and_small_ones_kept(self):
        self.add([{"id": f"h{at}", "lat": 1, "lon": at, "n": 1, "text": str(at) * 200000}
                  for at in range(9)] + [{"id": "small", "lat": 2, "lon": 2, "n": 2}])
        self.assertLessEqual(len(self.daemon.get(path_of("c", WORLD)).body), 500000)
        found = {each.attributes["id"]: each.attributes for each in fetch(self.daemon, "c", WORLD)}
        self.assertEqual(found.pop("small"), {"id": "small", "n": 2})
        self.assertEqual(Counter(tuple(sorted(each)) for each in found.values()),
                         {("id", "n", "text"): 2, ("id", "properties_omitted"): 7})
        self.assertTrue(all("n" in each.attributes
                            for each in fetch(self.daemon, "c", WORLD, fields="n")))

    def test_the_longest_ids_still_fit(self):
        chance = random.Random(SEED)
        self.add([{"id": f"{at:0255}", "lat": chance.uniform(-80, 80), "text": f"{at:0300}",
                   "lon": chance.uniform(-180, 180)} for at in range(1500)])
        self.assertLessEqual(len(self.daemon.get(path_of("c", WORLD)).body), 500000)
        self.assertEqual(len(fetch(self.daemon, "c", WORLD)), 1500)

    def test_etags_follow_the_content(self):
        self.add(records({f"p{at}": (10 + at / 100, 10) for at in range(900)}))
        path, zipped = path_of("c", (1, 1, 0)), {"Accept-Encoding": "gzip"}
        plain, packed = self.daemon.get(path), self.daemon.get(path, headers=zipped)
        self.assertEqual(plain.headers["Content-Type"], "application/vnd.mapbox-vector-tile")
        self.assertEqual(gzip.decompress(packed.body), plain.body)
        self.add({"lat": -10, "lon": -10})
        for reply, headers in (plain, {}), (packed, zipped):
            again = self.daemon.get(path,
                                    headers={**headers, "If-None-Match": reply.headers["ETag"]})
            self.assertEqual((again.status, again.body, again.headers["ETag"]),
                             (304, b"", reply.headers["ETag"]))
        self.add({"lat": 11, "lon": 11})
        tag = plain.headers["ETag"]
        self.assertEqual(self.daemon.get(path, headers={"If-None-Match": tag}).status, 200)
        self.assert_error(self.daemon.get(path, headers={"If-Match": tag}), 412, "tile")

    def test_empty_tiles_and_bad_ones(self):
        self.ok(self.daemon.request("PUT", "/v1/c"))
        self.assertEqual(self.daemon.get(path_of("c", WORLD)).status, 204)
        self.assertNotIn("bounds", self.ok(self.daemon.get("/v1/c/tiles.json")))
        self.assert_error(self.daemon.get(path_of("none", WORLD)), 404, "no collection")
        self.assert_error(self.daemon.get("/v1/c/tiles/0/0/0.png"), 404, "no route")
        for tile, phrase in (((25, 0, 0), "z must be"), ((2, 4, 0), "from 0 to 3"),
                             ((2, 0, -1), "y must be"), (("%7Bz%7D", 0, 0), "z must be"),
                             ((0, "", 0), "x must be"), ((0, 0, "0/0"), "y must be")):
            self.assert_error(self.daemon.get(path_of("c", tile)), 400, phrase)
        self.assert_error(self.daemon.get(path_of("c", WORLD), kind="bar"), 400, "where=kind=bar")

    def test_tilejson_passes_its_filter_on(self):
        self.add([{"id": "a", "lat": 89, "lon": 179, "name": 'x"{z}', "n": 1},
                  {"id": "b", "lat": -17, "lon": -179, "name": "y", "n": "one"}])
        document = self.ok(self.daemon.get('/v1/c/tiles.json?where=name=x"{z}&pretty&fields=n'))
        self.assertEqual(document["bounds"], [-180, -17.0000001, 180, 85.0511287])
        self.assertEqual(document["vector_layers"], [{"id": "c", "fields": {
            "id": "String", "point_count": "Number", "properties_omitted": "Boolean",
            "n": "Mixed"}}])
        url = document["tiles"][0].format(z=0, x=0, y=0)
        self.assertTrue(url.startswith(self.daemon.url))
        feature, = tiles.decode(self.daemon.get(url.removeprefix(self.daemon.url)).body, "c")
        self.assertEqual(feature.attributes, {"id": "a", "n": 1})

    def test_a_slip_in_a_filter_is_named_if_nothing_matches(self):
        self.add([{"lat": 1, "lon": 1, "kind": "bar"}, {"lat": 1, "lon": 1, "kind": "'pub'"}])
        for where, is_slip in ("kind='bar'", True), ("kind='pub'", False):
            document = self.ok(self.daemon.get("/v1/c/tiles.json", where=where))
            self.assertEqual("quotes" in str(document.get("warnings")), is_slip)
            tile = self.daemon.get(path_of("c", WORLD), where=where)
            self.assertEqual("quotes" in str(tile.headers), is_slip)
