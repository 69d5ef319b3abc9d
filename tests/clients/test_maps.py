"""Tiles and OGC API Features through GDAL and Mapbox's reader, with GEOS to judge the polygons."""
import json
import random
import shutil
import subprocess
from pathlib import Path

from shapely.geometry import Point, shape
from shapely.validation import explain_validity

from tests.blackbox import tiles
from tests.blackbox.support import TIMEOUT_S, TestCase, environment
from tests.blackbox.test_tiles import SEED, WORLD, crowd, records
from tests.clients.support import MODULES
from tests.clients.test_world_atlas import KNOWN, countries

CAFE = {"name": "Café \"Tour\"", "seats": 40, "rating": 4.5, "open": True}


class MapClients(TestCase):
    def setUp(self):
        super().setUp()
        self.daemon = self.serve()

    def run_tool(self, *words, **variables):
        done = subprocess.run(words, cwd=self.folder, capture_output=True, encoding="utf-8",
                              timeout=TIMEOUT_S, env=environment(no_proxy="127.0.0.1", **variables))
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        return done.stdout

    def read_by_mapbox(self, wanted):
        """The features of each pair of a collection and a tile."""
        (self.folder / "node_modules").symlink_to(MODULES)
        script = shutil.copy(Path(__file__).with_name("read_tiles.mjs"), self.folder)
        urls = [self.daemon.url + tiles.path_of(*each) for each in wanted]
        lines = self.run_tool("node", script, *urls).splitlines()
        return [json.loads(line).get(name, [])
                for line, (name, _) in zip(lines, wanted, strict=True)]

    def read_by_gdal(self, source, *options, **variables):
        return json.loads(self.run_tool("ogr2ogr", "-f", "GeoJSON", "/vsistdout/", source, *options,
                                        **variables))["features"]

    def assert_valid(self, features, place):
        for feature in features:
            self.assertEqual(explain_validity(shape(feature["geometry"])), "Valid Geometry", place)

    def test_mapbox_reads_points_and_clusters(self):
        places = crowd(random.Random(SEED), 3000)
        self.ok(self.daemon.post("/v1/c/points", records(places, **CAFE)))
        layers = self.read_by_mapbox([("c", (2, x, y)) for x in range(4) for y in range(4)])
        found = [feature["properties"] for layer in layers for feature in layer]
        self.assertEqual(sum(each.get("point_count", 1) for each in found), len(places))
        self.assertIn({"id": "p0", "n": 0, **CAFE}, found)

    def test_large_whole_numbers_keep_their_sign(self):
        numbers = {f"n{number}": number for size in (2**52, 2**52 + 1, 2**53 - 1, 2**62)
                   for number in (size, -size)}
        self.ok(self.daemon.post("/v1/c/points", {"id": "a", "lat": 1, "lon": 2, **numbers}))
        (by_mapbox,), = self.read_by_mapbox([("c", WORLD)])
        by_gdal, = self.read_by_gdal("MVT:" + self.daemon.url + tiles.path_of("c", WORLD))
        self.assertEqual({name: float(by_mapbox["properties"][name]) for name in numbers}, numbers)
        self.assertEqual(by_gdal["properties"], {"id": "a", **numbers})

    def test_polygons_are_valid_however_untidy_their_shapes(self):
        chance, wanted = random.Random(SEED), []
        for number in range(150):
            polygons, tile = tiles.random_case(chance)
            radius = chance.choice([0, 0, 1e4 / 2**tile[0], 1e6 / 2**tile[0]])
            self.ok(self.daemon.post(f"/v1/c{number}/shapes",
                                     {"geometry": tiles.multipolygon(polygons), "radius": radius}))
            wanted.append((f"c{number}", tile))
        layers = self.read_by_mapbox(wanted)
        self.assertGreater(sum(map(len, layers)), 120)
        for layer, place in zip(layers, wanted):
            self.assert_valid(layer, place)

    def test_the_countries_are_valid_and_in_their_places(self):
        self.ok(self.daemon.post("/v1/c/shapes", countries("10m"), id="name"))
        shown = [(z, (lon, lat), name) for lon, lat, name in KNOWN.values() if abs(lat) < 85
                 for z in (1, 4, 12)]
        wanted = [("c", tiles.tile_of(z, place)) for z, place, _ in shown]
        for layer, (_, tile), (_, place, name) in zip(self.read_by_mapbox(wanted), wanted, shown):
            self.assert_valid(layer, tile)
            point = Point(tiles.project(tile, place))
            self.assertEqual([feature["properties"]["id"] for feature in layer
                              if shape(feature["geometry"]).intersects(point)],
                             [name] if name else [], tile)

    def test_gdal_reads_no_stripes_where_countries_cross_longitude_180(self):
        self.ok(self.daemon.post("/v1/c/shapes", countries("10m"), id="name"))
        features = self.read_by_gdal(f"OAPIF:{self.daemon.url}/ogc", "c", "-oo", "PAGE_SIZE=1000",
                                     "-where", "name IN ('Fiji', 'Russia')")
        self.assertEqual(len(features), 2)
        for feature in features:
            for part in shape(feature["geometry"]).geoms:
                self.assertLess(part.bounds[2] - part.bounds[0], 180)

    def test_gdal_reads_tiles(self):
        self.ok(self.daemon.post("/v1/c/points",
                                 {"id": "a", "lat": 48.8584, "lon": 2.2945, **CAFE}))
        self.ok(self.daemon.post("/v1/z/shapes", {"id": "b", "lat": 48.8584, "lon": 2.2945,
                                                  "radius": 100}))
        tile = tiles.tile_of(12, (2.2945, 48.8584))
        (point,), (circle,) = (
            self.read_by_gdal("MVT:" + self.daemon.url + tiles.path_of(name, tile),
                              "-t_srs", "OGC:CRS84") for name in "cz")
        self.assertEqual(point["properties"], {"id": "a", **CAFE})
        self.assertLess(shape(point["geometry"]).distance(Point(2.2945, 48.8584)), 2e-5)
        self.assertEqual(circle["properties"], {"id": "b"})
        self.assertLess(shape(circle["geometry"]).centroid.distance(Point(2.2945, 48.8584)), 4e-5)

    def test_gdal_reads_features_in_pages_with_a_token(self):
        places = {f"p{at}": (at / 10, at / 100) for at in range(250)}
        self.ok(self.daemon.post("/v1/c/points", records(places, **CAFE)))
        self.ok(self.daemon.post("/v1/z/shapes", {"geometry": "POLYGON ((0 0, 2 0, 0 2, 0 0))"}))
        self.daemon.stop()
        self.daemon = self.serve("--read-token-file", self.write_file("token", "reader"))
        source = f"OAPIF:{self.daemon.url}/ogc"
        token = {"GDAL_HTTP_HEADERS": "Authorization: Bearer reader"}
        features = self.read_by_gdal(source, "c", **token)
        self.assertEqual(len(features), len(places))
        self.assertEqual({each["properties"]["id"]: tuple(each["geometry"]["coordinates"])
                          for each in features}, places)
        self.assertLessEqual(CAFE.items(), features[0]["properties"].items())
        some = self.read_by_gdal(source, "c", "-spat", "0.95", "0", "3.05", "1", "-where", "n < 5",
                                 **token)
        self.assertEqual(len(some), 11)
        summary = self.run_tool("ogrinfo", "-ro", "-so", source, "z", **token)
        for phrase in "Geometry: Polygon", "Feature Count: 1", "(2.000000, 2.000000)":
            self.assertIn(phrase, summary)
