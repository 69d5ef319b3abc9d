"""Vector tiles of shapes, against brute force. TEST_SEED gives other random cases."""
import itertools
import math
import random

from . import tiles
from .support import TestCase
from .test_tiles import SEED, WORLD, total_of
from .tiles import BUFFER, EXTENT, LINE, POINT, POLYGON, fetch, holds, tile_of, unproject

AREA_TOLERANCE, LINE_TOLERANCE = 5, 3  # in tile units


def box(west, south, east, north):
    return [(west, south), (east, south), (east, north), (west, north)]


def probes(chance, features, count):
    """Anywhere on the canvas, and close to what was drawn."""
    drawn = [point for feature in features for path in feature.paths for point in path]
    points = [(chance.uniform(-BUFFER, EXTENT + BUFFER), chance.uniform(-BUFFER, EXTENT + BUFFER))
              for _ in range(count)]
    points += [(x + chance.uniform(-20, 20), y + chance.uniform(-20, 20))
               for x, y in chance.choices(drawn, k=count if drawn else 0)]
    reach = BUFFER - AREA_TOLERANCE
    return [point for point in points if -reach < min(point) and max(point) < EXTENT + reach]


def holds_on_globe(polygons, place):
    """A hole takes its area away on every copy of the world."""
    def encloses(ring):
        return any(tiles.encloses(ring, (place[0] + turn, place[1])) for turn in (-360, 0, 360))

    return any(encloses(outer) and not any(map(encloses, holes)) for outer, *holes in polygons)


class ShapeTiles(TestCase):
    def setUp(self):
        super().setUp()
        self.daemon = self.serve()
        self.chance = random.Random(SEED)

    def draw(self, geometry, tile, **more):
        self.ok(self.daemon.request("PUT", "/v1/c/shapes/s", {"geometry": geometry, **more}))
        return fetch(self.daemon, "c", tile)

    def drawn_polygons(self, features):
        self.assertLessEqual({feature.kind for feature in features}, {POLYGON})
        return [polygon for feature in features for polygon in tiles.polygons_of(feature)]

    def test_untidy_polygons_cover_what_they_hold(self):
        inside_count = 0
        for _ in range(80):
            polygons, tile = tiles.random_case(self.chance)
            features = self.draw(tiles.multipolygon(polygons), tile)
            drawn = self.drawn_polygons(features)
            edges = [edge for rings in polygons for ring in rings for edge in tiles.edges_of(ring)]
            for point in probes(self.chance, features, 20):
                is_inside = holds_on_globe(polygons, unproject(tile, point))
                inside_count += is_inside
                if holds(drawn, point) != is_inside:
                    self.assertLess(tiles.units_to_edges(tile, point, edges), AREA_TOLERANCE,
                                    (polygons, tile, point))
        self.assertGreater(inside_count, 200)

    def random_grown_shape(self, z):
        size = min(80, 360 / 2**z * self.chance.choice([0.05, 0.5, 10]))
        path = tiles.random_path(self.chance, tiles.random_centre(self.chance), size, 3)
        return self.chance.choice([
            ({"type": "Point", "coordinates": path[0]}, [(path[0], path[0])], []),
            ({"type": "LineString", "coordinates": path}, list(itertools.pairwise(path)), []),
            (tiles.multipolygon([[path]]), list(tiles.edges_of(path)), [[path]])])

    def test_circles_and_corridors_cover_what_is_within_their_radius(self):
        inside_count = 0
        for _ in range(50):
            z = self.chance.randrange(19)
            geometry, edges, polygons = self.random_grown_shape(z)
            radius = min(19e6, tiles.EQUATOR_M / 2**z * self.chance.choice([1e-5, 0.01, 0.2, 9]))
            lon, lat = edges[0][0]
            rim = lat - math.copysign(radius / tiles.EQUATOR_M * 360, lat)
            tile = tile_of(z, (math.remainder(lon, 360), rim))
            features = self.draw(geometry, tile, radius=max(radius, 0.001))
            drawn = self.drawn_polygons(features)
            for point in probes(self.chance, features, 10):
                place = unproject(tile, point)
                beyond_m = tiles.metres_to_edges(place, edges) - radius
                is_inside = beyond_m <= 0 or holds_on_globe(polygons, place)
                inside_count += is_inside
                if holds(drawn, point) != is_inside:
                    self.assertLess(abs(beyond_m) / tiles.metres_a_unit(tile, place),
                                    AREA_TOLERANCE, (geometry, radius, tile, point))
        self.assertGreater(inside_count, 100)

    def test_lines_follow_their_curves(self):
        for _ in range(40):
            ((path, *_), *_), tile = tiles.random_case(self.chance)
            features = self.draw({"type": "LineString", "coordinates": path}, tile)
            edges = list(itertools.pairwise(path))
            drawn = [edge for feature in features for line in feature.paths
                     for edge in itertools.pairwise(line)]
            self.assertLessEqual({feature.kind for feature in features}, {LINE})
            for a, b in drawn[::len(drawn) // 4 + 1]:
                middle = (a[0] + b[0]) / 2, (a[1] + b[1]) / 2
                self.assertLess(tiles.units_to_edges(tile, middle, edges), LINE_TOLERANCE)
            for a, b in edges:
                point = tiles.project(tile, (math.remainder((a[0] + b[0]) / 2, 360),
                                             (a[1] + b[1]) / 2))
                if 0 < min(point) and max(point) < EXTENT:
                    self.assertLess(min(tiles.least_along(*edge, lambda on: math.dist(on, point), 1)
                                        for edge in drawn), LINE_TOLERANCE, (path, tile))

    def assert_covers(self, features, tile, inside, outside):
        drawn = self.drawn_polygons(features)
        self.assertEqual([holds(drawn, tiles.project(tile, place)) for place in inside + outside],
                         [True] * len(inside) + [False] * len(outside))

    def test_rings_round_a_pole_and_across_longitude_180(self):
        def round_globe(lat):
            return [(lon, lat) for lon in (-170, -50, 70)]

        for rings, inside, outside in (
                ([round_globe(70)], [(0, 80), (180, 80), (-179, 85)], [(0, 60), (0, -80)]),
                ([round_globe(-70)], [(0, -80), (180, -85)], [(0, -60), (0, 80)]),
                ([round_globe(10), round_globe(40)], [(0, 20), (-180, 20)], [(0, 50), (0, 0)]),
                ([box(170, 0, -170, 9)], [(175, 5), (-175, 5), (184, 5), (-184, 5)], [(0, 5)])):
            features = self.draw(tiles.multipolygon([rings]), WORLD)
            self.assert_covers(features, WORLD, inside, outside)
        feature, = self.draw(tiles.multipolygon([[box(90, 0, 180, 9)]]), (2, 0, 1))
        self.assertLessEqual(max(x for ring in feature.paths for x, _ in ring), 0)

    def test_a_tile_within_a_polygon_is_a_square_and_within_its_hole_empty(self):
        ring = tiles.multipolygon([[box(0, 0, 40, 40), box(10, 10, 30, 30)]])
        feature, = self.draw(ring, tile_of(12, (5, 5)))
        self.assertEqual(feature.paths, [box(-BUFFER, -BUFFER, EXTENT + BUFFER, EXTENT + BUFFER)])
        self.assertEqual(self.draw(ring, tile_of(12, (20, 20))), [])

    def test_each_kind_of_geometry_is_a_feature_however_small(self):
        features = self.draw("GEOMETRYCOLLECTION (MULTIPOINT (1 1, 50 50), LINESTRING (2 2, 2.00001"
                             " 2), POLYGON ((3 3, 3.00001 3, 3 3.00001, 3 3)))", WORLD, name="n")
        self.assertEqual([(each.kind, each.attributes) for each in features],
                         [(kind, {"id": "s", "name": "n"}) for kind in (POLYGON, LINE, POINT)])
        self.assertEqual(len(features[2].paths[0]), 2)

    def test_many_vertices_are_simplified(self):
        angles = [2 * math.pi * at / 50000 for at in range(50000)]
        ring = [(round(40 * math.cos(at), 7), round(40 * math.sin(at), 7)) for at in angles]
        features = self.draw(tiles.multipolygon([[ring]]), WORLD)
        self.assertLess(len(features[0].paths[0]), 200)
        self.assert_covers(features, WORLD, [(39.4, 0), (0, -39.4)], [(40.6, 0), (29, 29)])

    def test_too_much_detail_is_drawn_more_coarsely(self):
        specks = [[box(x, y, x + 0.01, y + 0.01)] for x in range(-60, 60) for y in range(-20, 20)]
        self.ok(self.daemon.post("/v1/c/shapes", [{"geometry": tiles.multipolygon(specks)}] * 30))
        body = self.daemon.get(tiles.path_of("c", WORLD)).body
        self.assertLess(len(body), 1001000)
        features = tiles.decode(body, "c")
        self.assertEqual(len(features), 30)
        corners = tiles.project(WORLD, (-60, 19)), tiles.project(WORLD, (59, -20))
        for axis, ends in enumerate(zip(*corners)):
            drawn = [point[axis] for ring in features[0].paths for point in ring]
            self.assertLess(math.dist((min(drawn), max(drawn)), ends), BUFFER)

    def test_crowds_of_small_shapes_become_clusters_beside_the_large_ones(self):
        rows = "".join(
            f"{self.chance.gauss(0, 0.1):.5f},{self.chance.gauss(0, 0.1):.5f},30,{at % 2}\n"
            for at in range(24000))
        self.ok(self.daemon.post("/v1/c/shapes", "lat,lon,radius,n\n" + rows))
        features = self.draw(tiles.multipolygon([[box(-1, -1, 1, 1)]]), WORLD, n=1)
        self.assertEqual((features[0].kind, features[0].attributes["id"]), (POLYGON, "s"))
        self.assertEqual(total_of(features), 24001)
        self.assertEqual(total_of(fetch(self.daemon, "c", WORLD, where="n=1")), 12001)
        self.assertLess(len(features), 1600)
        count = self.ok(self.daemon.get("/v1/c/count", bbox="0,0.0000001,9,9"))["count"]
        self.assertEqual(total_of(fetch(self.daemon, "c", (2, 2, 1))), count)
