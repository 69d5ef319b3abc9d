"""Files of shapes as people have them, and what is said of their faults."""
import json

from tests.blackbox.support import TestCase, zgeo
from tests.blackbox.test_shapes import square

TRIANGLE = "POLYGON ((0 0, 2 0, 0 2, 0 0))"
AS_GEOJSON = {"type": "Polygon", "coordinates": [[[0, 0], [2, 0], [0, 2], [0, 0]]]}


def features(*geometries):
    return {"type": "FeatureCollection", "features": [
        {"type": "Feature", "geometry": geometry, "properties": {"name": f"Zone {at}"}}
        for at, geometry in enumerate(geometries, 1)]}


class ShapeFiles(TestCase):
    def setUp(self):
        super().setUp()
        self.daemon = self.serve()

    def upload(self, body, **options):
        return self.daemon.post("/v1/c/shapes", body, replace=1, **options)

    def stored(self, body, **options):
        self.ok(self.upload(body, **options))
        return self.ok(self.daemon.get("/v1/c/shapes"))["results"]

    def test_the_geometry_is_found_by_its_content(self):
        quoted = json.dumps(AS_GEOJSON).replace('"', '""')
        for body in [f'WKT,name\n"{TRIANGLE}",A\n', f"name;geom\nA;{TRIANGLE}\n",
                     f"name\tarea\nA\tSRID=4326;{TRIANGLE.lower()}\n",
                     f'name,.geo\nA,"{quoted}"\n', {"name": "A", "the_geom": AS_GEOJSON},
                     {"name": "A", "wkt": TRIANGLE}, {**AS_GEOJSON, "name": "A"},
                     {"zones": [{"name": "A", "geometry": json.dumps(AS_GEOJSON)}]}]:
            shape, = self.stored(body)
            self.assertEqual((shape["geometry"], shape["properties"]), (AS_GEOJSON, {"name": "A"}),
                             body)

    def test_areas_beat_their_centres_and_two_areas_need_a_choice(self):
        shape, = self.stored(f'lat,lon,centre,wkt\n1,1,POINT (1 1),"{TRIANGLE}"\n')
        self.assertEqual(shape["properties"], {"lat": 1, "lon": 1, "centre": "POINT (1 1)"})
        centre = {"type": "Point", "coordinates": [1, 1]}
        for body in [{"centroid": "POINT (1 1)", "boundary": TRIANGLE},
                     {"location": centre, "area": AS_GEOJSON},
                     {"geo_point_2d": {"lon": 1, "lat": 1},
                      "geo_shape": {"type": "Feature", "geometry": AS_GEOJSON}},
                     f'other,geometry\n"LINESTRING (0 0, 1 1)","{TRIANGLE}"\n']:
            self.assertEqual(self.stored(body)[0]["geometry"], AS_GEOJSON, body)
        twice = f'old,new\n"LINESTRING (0 0, 1 1)","{TRIANGLE}"\n'
        self.assert_error(self.upload(twice), 400, '"old" or "new"', "geometry=COLUMN")
        self.assertEqual(self.stored(twice, geometry="new")[0]["geometry"], AS_GEOJSON)
        self.assertEqual(self.stored(f'a,"{TRIANGLE}"\n', no_header=1, geometry=2, id=1)[0]["id"],
                         "a")
        self.assert_error(self.upload("id,geom\n1,0103000020E6\n"), 400, "ST_AsText")

    def test_radius_field_turns_shops_into_areas(self):
        shops = "id,lat,lon,reach\na,1,2,2km\nb,3,4,750\nc,5,6,\n"
        reply = self.ok(self.upload(shops, radius_field="reach"))
        self.assertEqual(reply["warnings"], ["1 shape without a value for the radius (line 4)"])
        stored = self.stored(shops, radius_field="reach")
        self.assertEqual([shape.get("radius") for shape in stored], [2000, 750, None])
        self.assert_error(self.upload(shops, radius_field="rach"), 400, 'a value for "rach"')
        self.assert_error(self.upload("lat,lon,radius\n1,2,-5\n"), 400, "line 2", "radius")
        self.assert_error(self.upload({"lat": 1, "lon": 2, "radius": "1e5km"}), 400, "20000 km")
        self.assert_error(self.daemon.post("/v1/p/points", shops, radius_field="reach"), 400,
                          "unknown parameter")

    def test_a_fault_names_the_feature_and_the_ring(self):
        rings = square(0, 0)["coordinates"]
        bad = {"type": "MultiPolygon", "coordinates": [rings, rings + [[[0, 0], [1, 95]]]]}
        self.assert_error(self.upload(features(square(0, 0), bad)), 400, "feature 2", '"Zone 2"',
                          "polygon 2, ring 2, position 2", "between -90 and 90")
        self.assert_error(self.upload(f'id,wkt\na,"{TRIANGLE}"\nb,"{TRIANGLE[:-6]}"\n'), 400,
                          "line 3", 'shape "b"', "ring 1", "cut short")
        self.assert_error(self.upload(features(square(530000, 180000))), 400, "projected")
        self.assert_error(self.upload({"type": "Topology", "arcs": []}), 400, "TopoJSON")
        self.assert_error(self.daemon.get("/v1/c"), 404)
        reply = self.ok(self.upload(features(square(0, 0), bad), on_error="skip"))
        self.assertEqual((reply["added"], reply["skipped"]), (1, 1))

    def test_untidy_features_load_with_a_warning(self):
        reply = self.ok(self.upload(features(
            {"type": "Polygon", "coordinates": [[[7, 7], [7, 7], [7, 7], [7, 7]]]}, None,
            {"type": "Polygon", "coordinates": [[[8, 8], [9, 9], [8, 8]]]},
            {"type": "MultiPolygon", "coordinates": []},
            {"type": "LineString", "coordinates": [[170, 0], [-170, 0]]})))
        self.assertEqual((reply["added"], reply["skipped"]), (3, 2))
        for phrase in "fewer than three corners", "the short way round", "2 rows without":
            self.assertIn(phrase, " ".join(reply["warnings"]))
        self.assertEqual(len(self.daemon.get("/v1/c/containing", lat=8.5, lon=8.5).ids), 1)

    def test_what_is_probably_not_meant_gets_a_warning(self):
        for body, options, phrase in [
                ("lat,lon,geom\n1,2,0103000020E6\n", {}, "every shape is a Point without"),
                ({"lat": 1, "lon": 2, "a": {"r_km": 5}}, {"radius_field": "a.r_km"}, "as metres"),
                ({"geometry": "LINESTRING (1000 10, 1010 10)"}, {}, "beyond 360"),
                ([{"id": "036", "geometry": TRIANGLE}] * 2, {}, 'One is "036"')]:
            self.assertIn(phrase, self.ok(self.upload(body, **options))["warnings"][0])

    def test_web_mercator_is_converted(self):
        shape, = self.stored({"geometry": "LINESTRING (0 0, 111319.4908 0)"}, crs="EPSG:3857")
        self.assertEqual(shape["geometry"]["coordinates"], [[0, 0], [1, 0]])

    def test_one_shape_may_be_wkt_or_a_collection_of_one_feature(self):
        for body in TRIANGLE, features(AS_GEOJSON):
            self.ok(self.daemon.request("PUT", "/v1/c/shapes/a", body))
            self.assertEqual(self.daemon.get("/v1/c/shapes/a").json["geometry"], AS_GEOJSON)
        self.assert_error(self.daemon.request("PUT", "/v1/c/shapes/a", features(*[AS_GEOJSON] * 2)),
                          400, "one feature")

    def test_polygons_sent_as_points_lead_to_shapes(self):
        for body in features(AS_GEOJSON), AS_GEOJSON, f'id,wkt\na,"{TRIANGLE}"\n':
            self.assert_error(self.daemon.post("/v1/p/points", body), 400, "/shapes")
        self.assert_error(self.daemon.request("PUT", "/v1/p/points/a", AS_GEOJSON), 400, "/shapes")
        mixed = features(AS_GEOJSON, {"type": "Point", "coordinates": [1, 2]})
        notes = self.ok(self.daemon.post("/v1/p/points", mixed))["notes"]
        self.assertIn("/shapes", " ".join(notes))

    def test_the_command_imports_shapes(self):
        path = self.write_file("zones.geojson", json.dumps(features(AS_GEOJSON)))
        self.daemon.stop()
        self.assertIn("--shapes", zgeo("import", "--data", self.data, "c", path).stderr)
        self.assertEqual(zgeo("import", "--data", self.data, "--shapes", "c", path).stdout,
                         "c: 1 added, 0 updated, 0 skipped\n")
        self.assertEqual(json.loads(zgeo("export", "--data", self.data, "c").stdout)["geometry"],
                         AS_GEOJSON)
