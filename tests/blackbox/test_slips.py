"""Requests that are legal but probably not meant, and habits of other clients that are taken."""
import json

from tests.blackbox.support import TestCase, zgeo

PLACES = [{"id": "7", "lat": 0, "lon": 0, "country": "FR", "a": 1, "b": 2},
          {"id": "east", "lat": -20, "lon": 170, "country": "'FJ'", "a": 3},
          {"id": "west", "lat": -20, "lon": -150, "properties": {"id": 9, "note": "x, y=1"}},
          {"id": "north", "lat": 80, "lon": 1, "list": "x,y", "stars": "3*"}]
WIDE = {"type": "Polygon",
        "coordinates": [[[-100, -60], [150, -60], [150, 70], [-100, 70], [-100, -60]]]}
SQUARE = {"type": "Polygon", "coordinates": [[[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]]}


class Slips(TestCase):
    def setUp(self):
        super().setUp()
        self.daemon = self.serve()
        self.ok(self.daemon.post("/v1/c/points", PLACES))

    def count(self, where):
        return self.ok(self.daemon.get("/v1/c/count", where=where))

    def test_slips_in_where_are_answered_as_written_and_named(self):
        for where, count, phrase in [
                ("id!=7", 4, "own id"), ("lat>50", 0, "bbox"), ("distance_m<5", 0, "radius"),
                ("a=1 AND b=2", 0, "repeat where"), ("a=1,b=2", 0, "repeat where"),
                ("a=1&b>2", 0, "repeat where"), ("country>A and b=2", 1, "repeat where"),
                ("a=1 or a=3", 0, "a=1|2"), ("a=1|a=3", 1, "a=1|2"),
                ("country='FR'", 0, "quotes"), ('country!="FR"', 4, "quotes"),
                ("country=FR|'DE'", 1, "quotes"), ('"country"=FR', 0, "quotes"),
                ("country=‘FR’", 0, "quotes"), ("country!=“FR”", 4, "quotes"),
                ("a<1,000", 0, "as text"), ("a>=-1,5", 0, "as text"), ("0<a<5", 0, "range"),
                ("properties.a=1", 0, "leave out"), ("country=FR,DE", 0, "where=country=FR|DE"),
                ("country=FR, DE", 0, "where=country=FR|DE"), ("a=1,000", 0, "1000"),
                ("country!=FR,DE", 4, "where=country!=FR|DE"), ("name=Par*", 0, "q=Par*"),
                ("name=%Par%", 0, "q=Par*&q_fields=name"), ("name=*", 0, "no wildcards"),
                ("name!=Par*", 4, "no wildcards")]:
            with self.subTest(where):
                reply = self.count(where)
                self.assertEqual(reply["count"], count)
                [warning] = reply["warnings"]
                self.assertIn(where, warning)
                self.assertIn(phrase, warning)

    def test_what_only_looks_like_a_slip_gets_no_warning(self):
        for where, count in [("id=9", 1), ("country='FJ'", 1), ("note=x, y=1", 1), ("a=1|3", 2),
                             ("list=x,y", 1), ("stars=3*", 1), ("share=5%", 0),
                             ("name!=Smith, John", 4), ("name=Smith, John|Doe, Jane", 0),
                             ("name=Trinidad and Tobago", 0),
                             ("name='s-Hertogenbosch", 0), ("key=YQ==", 0), ("idea>1", 0),
                             ("name>Smith, John", 0), ("day<2030-01-01", 0)]:
            self.assertEqual(self.count(where), {"count": count}, where)

    def test_every_route_and_format_carries_warnings(self):
        centre = {"lat": 0, "lon": 0, "radius": "20000km"}
        for route, parameters in [("nearest", centre), ("radius", centre), ("count", {}),
                                  ("within", {"bbox": "0,0,1,1"}), ("grid", {"tier": 1}),
                                  ("points", {}), ("points", {"limit": 1})]:
            for name in "json", "geojson", "ndjson", "csv":
                for where in "id!=7", "lat>50", "a>0":
                    reply = self.daemon.get(f"/v1/c/{route}", format=name, where=where,
                                            **parameters)
                    self.assertEqual(reply.headers.get_all("Vary"), ["Accept"])
                    in_header = json.loads(reply.headers.get("Zgeo-Warnings", "[]"))
                    is_json = name in ("json", "geojson")
                    warnings = reply.json.get("warnings", []) if is_json else in_header
                    self.assertEqual(len(warnings), where != "a>0", (route, name, where))
                    self.assertFalse(in_header if is_json else "warnings" in reply.text)

    def test_the_header_carries_any_text_and_stays_short(self):
        where = "id!=é😀\r\nX-More: 1"
        reply = self.daemon.get("/v1/c/points", format="csv", where=[where] * 64)
        self.assertIn(where, json.loads(reply.headers["Zgeo-Warnings"])[0])
        self.assertNotIn("X-More", reply.headers)
        self.assertLess(len(reply.headers["Zgeo-Warnings"]), 3500)

    def test_the_export_command_warns(self):
        done = zgeo("export", "--data", self.data, "--where", "country='FR'", "c")
        self.assertEqual((done.returncode, done.stdout), (0, ""))
        self.assertIn("warning: where=country='FR'", done.stderr)

    def test_long_edges(self):
        default = self.daemon.post("/v1/c/within", WIDE)
        self.assertEqual(set(default.ids), {"east", "west"})
        self.assertIn("[-100,-60] to [150,-60]", default.json["warnings"][0])
        self.assertIn("long_edges=straight", default.json["warnings"][0])
        for value, ids in ("short", default.ids), ("straight", ["7"]):
            for reply in (self.daemon.post("/v1/c/within", WIDE, long_edges=value),
                          self.daemon.post("/v1/c/within", {**WIDE, "long_edges": value}),
                          self.daemon.get("/v1/c/within", geometry=json.dumps(WIDE),
                                          long_edges=value)):
                self.assertEqual(reply.ids, ids)
                self.assertNotIn("warnings", reply.json)

    def test_a_cursor_is_tied_to_the_reading_of_edges(self):
        cursor = self.daemon.post("/v1/c/within", WIDE, limit=1).json["next"]
        reply = self.daemon.post("/v1/c/within", WIDE, cursor=cursor, long_edges="short")
        self.assertEqual(len(reply.ids), 1)
        reply = self.daemon.post("/v1/c/within", WIDE, cursor=cursor, long_edges="straight")
        self.assert_error(reply, 400, "another query")

    def test_the_view_of_a_panned_map(self):
        for (west, south, east, north), ids in [((93, -55, 220, -11), {"east", "west"}),
                                                ((-250, -60, 190, 75), {"7", "east", "west"}),
                                                ((719, 70, 722, 90), {"north"})]:
            ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
            for body in ({"bbox": [west, south, east, north]},
                         {"type": "Polygon", "coordinates": [ring]}):
                self.assertEqual(set(self.daemon.post("/v1/c/within", body).ids), ids, body)
        self.assert_error(self.daemon.get("/v1/c/within", bbox="250000,1,260000,2"), 400, "7200")

    def test_foreign_members_and_null_geometries_are_passed_over(self):
        nowhere = {"type": "Feature", "properties": {}, "geometry": None}
        area = {"type": "FeatureCollection", "totalFeatures": 2, "timeStamp": "x", "links": [],
                "features": [nowhere, {"type": "Feature", "geometry": SQUARE}]}
        self.assertEqual(self.ok(self.daemon.post("/v1/c/count", area)), {"count": 1})
        self.assertEqual(self.daemon.post("/v1/c/count", {**area, "where": "a=2"}).json["count"], 0)
        for name, meant in ("wehre", "where"), ("Limit", "limit"), ("radius_km", "radius"):
            self.assert_error(self.daemon.post("/v1/c/count", {**area, name: 1}), 400,
                              f"did you mean {meant}?")
        self.assert_error(self.daemon.post("/v1/c/count", nowhere), 400, "no rings")
        self.assert_error(self.daemon.post("/v1/c/count", {"totalFeatures": 2}), 400, "unknown")

    def test_lists_may_be_repeated_parameters(self):
        reply = self.daemon.get("/v1/c/within", bbox=[-1, -1, 1, 1], fields=["b", "country,x"],
                                format="csv")
        self.assertEqual(reply.text, "id,lat,lon,b,country,x\n7,0,0,2,FR,\n")
        self.assert_error(self.daemon.get("/v1/c/within", bbox=["0,0,1,1", "0,0,2,2"]), 400,
                          "more than once")
        self.assert_error(self.daemon.get("/v1/c/points", fields=["a"] * 1025), 400, "1024")

    def test_a_property_as_a_parameter_is_pointed_to_where(self):
        self.assert_error(self.daemon.get("/v1/c/count", country="FR"), 400, "where=country=FR")
        self.assert_error(self.daemon.post("/v1/c/count", {"country": "FR"}), 400,
                          "where=country=FR")

    def test_a_collection_is_not_renamed_in_silence(self):
        described = self.ok(self.daemon.get("/v1/c"))
        settings = {"name": "c", "count": 4, "indexed_fields": None}
        self.assertEqual(self.ok(self.daemon.request("PUT", "/v1/c", described)), settings)
        reply = self.ok(self.daemon.request("PUT", "/v1/c", {**described, "name": "d"}))
        self.assertIn('name "d" was ignored', reply.pop("warnings")[0])
        self.assertEqual(reply, settings)
        self.assertEqual(self.ok(self.daemon.get("/v1"))["collections"], [described])

    def test_a_file_of_points_sent_to_the_collection_is_pointed_to_its_route(self):
        for body in "id,lat,lon\na,1,2\n", PLACES, PLACES[0]:
            self.assert_error(self.daemon.request("PUT", "/v1/c", body), 400, "/v1/c/points")

    def test_an_expiry_may_fall_on_a_leap_second(self):
        body = {"expires_at": "2998-12-31T23:59:60Z"}
        self.ok(self.daemon.request("PATCH", "/v1/c/points/7", body))
        self.assertEqual(self.daemon.get("/v1/c/points/7").json["expires_at"],
                         "2999-01-01T00:00:00.000Z")

    def test_one_point_heeds_accept_and_says_so(self):
        reply = self.daemon.get("/v1/c/points/7", headers={"Accept": "*/*;q=0.1, text/*"})
        self.assertEqual(reply.headers.get_content_type(), "text/csv")
        self.assertEqual(reply.headers["Vary"], "Accept")
