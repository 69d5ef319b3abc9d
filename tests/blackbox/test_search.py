"""Queries over HTTP: places that are hard for geometry, parameters, words, filters and grids."""
import json
import math

from .support import TestCase


class SearchCase(TestCase):
    def setUp(self):
        super().setUp()
        self.daemon = self.serve()

    def add(self, *points):
        self.ok(self.daemon.post("/v1/c/points", list(points)))

    def add_places(self, **places):
        self.add(*({"id": name, "lat": lat, "lon": lon} for name, (lat, lon) in places.items()))

    def ask(self, route, body=None, **parameters):
        return self.daemon.request("GET" if body is None else "POST", f"/v1/c/{route}", body,
                                   **parameters)

    def ids(self, route, body=None, **parameters):
        return [hit["id"] for hit in self.ok(self.ask(route, body, **parameters))["results"]]


def polygon(*rings):
    return {"type": "Polygon", "coordinates": [[*ring, ring[0]] for ring in rings]}


def rectangle(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north]]


class Geometry(SearchCase):
    def test_large_and_polar_circles_find_their_point_once(self):
        for stored, centre, radius, metres in [
                ((38.13, -78.45), (19.13, 72.8), "50000km", 12975719),
                ((85.0511, 11.25), (85, -4.9521196), 156544, 155805),
                ((85.05, -135), (65, 45), 5009431, 3330293)]:
            self.add_places(a=stored)
            hits = self.ok(self.ask("radius", lat=centre[0], lon=centre[1], radius=radius))
            self.assertEqual([round(hit["distance_m"]) for hit in hits["results"]], [metres])

    def test_boxes_and_polygons_cross_longitude_180(self):
        self.add_places(east=(40, 179), west=(40, -179), outside=(40, 0))
        shape = polygon(rectangle(178, 39, -179, 42))
        for body in [{"bbox": [178, 39, -179, 42]}, {"geometry": shape}, shape,
                     {"type": "Feature", "properties": {}, "geometry": shape}]:
            self.assertEqual(self.ids("within", body), ["west", "east"])
        self.assertEqual(self.ids("within", geometry=json.dumps(shape), lat=40, lon=170),
                         ["east", "west"])

    def test_a_body_that_is_an_area_keeps_its_other_parameters(self):
        self.add({"id": "a", "lat": 1, "lon": 1, "n": 1}, {"id": "b", "lat": 2, "lon": 2, "n": 2})
        shape = polygon(rectangle(0, 0, 5, 5))
        self.assertEqual(self.ids("within", {**shape, "where": "n=2"}), ["b"])
        self.assert_error(self.ask("within", {**shape, "wehre": "n=2"}), 400, "wehre")

    def test_numbers_in_strings_and_other_names_work(self):
        self.add({"id": "a", "lat": "46", "lon": "6"})
        self.assertEqual(self.ids("within", bbox="4,44,7,47"), ["a"])
        self.assertEqual(self.ids("radius", {"latitude": "46", "lng": 6, "radius": 0}), ["a"])
        self.assertEqual(self.ids("nearest", "lat=1&longitude=2"), ["a"])

    def test_a_hole_is_outside_but_its_border_is_inside(self):
        self.add_places(ring=(1, 1), hole=(5, 5), rim=(4, 5), far=(30, 30), pole=(90, 15))
        shape = {"type": "MultiPolygon", "coordinates": [
            polygon(rectangle(0, 0, 10, 10), rectangle(4, 4, 6, 6))["coordinates"],
            polygon(rectangle(10, 80, 20, 90))["coordinates"]]}
        self.assertCountEqual(self.ids("within", {"geometry": shape}), ["ring", "rim", "pole"])
        self.assertEqual(self.ok(self.ask("count", {"geometry": shape})), {"count": 3})

    def test_an_outline_of_100000_vertices_reads_only_its_border(self):
        lattice = [(x / 10, y / 10) for x in range(-100, 100) for y in range(-100, 100)]
        self.ok(self.daemon.post("/v1/c/points",
                                 "lon,lat\n" + "".join(f"{x},{y}\n" for x, y in lattice)))
        turns = (2 * math.pi * step / 100000 for step in range(100000))
        disc = polygon([[8.05 * math.cos(turn), 8.05 * math.sin(turn)] for turn in turns])
        counted = self.ok(self.ask("count", {"geometry": disc, "explain": True}))
        self.assertEqual(counted["count"], sum(math.hypot(x, y) <= 8.05 for x, y in lattice))
        self.assertLess(counted["plan"]["rows"], counted["count"] / 4)

    def test_units_rings_order_offset_and_from(self):
        self.add_places(**{f"km{n}": (n * 0.00899, 0) for n in range(6)})
        for radius, count in [("500m", 1), ("3km", 4), ("1 MI", 2), ("3300ft", 2), ("2nmi", 4),
                              ("1e3", 2), ("1e300km", 6)]:
            self.assertEqual(len(self.ids("radius", lat=0, lon=0, radius=radius)), count, radius)
        self.assertEqual(self.ids("radius", lat=0, lon=0, min_radius="1.5km", radius="4km",
                                  order="desc"), ["km4", "km3", "km2"])
        self.assertEqual(self.ids("nearest", lat=0, lon=0, offset=4, k=100), ["km4", "km5"])
        self.assertEqual(self.ids("nearest", lat=0, lon=0, radius=1500), ["km0", "km1"])
        self.assertEqual(self.ids("nearest", k=2, **{"from": "km2"}), ["km1", "km3"])
        self.assertEqual(self.ok(self.ask("count", radius="1km", **{"from": "km2"})), {"count": 2})
        self.assert_error(self.ask("nearest", **{"from": "nobody"}), 404, "from", "nobody")

    def test_explain_adds_up_and_pretty_changes_only_the_spacing(self):
        self.add_places(a=(1, 1), b=(-1, -1), c=(1, -1))
        plain = self.ok(self.daemon.get("/v1/c/nearest?lat=0&lon=0&explain"))
        steps = plain["plan"]["steps"]
        self.assertEqual([step["name"] for step in steps[:2]], ["box_forward", "box_backward"])
        self.assertEqual(sum(step["rows"] for step in steps), plain["plan"]["rows"])
        self.assertEqual(sum(step["results"] for step in steps), 3)
        pretty = self.daemon.get("/v1/c/nearest?lat=0&lon=0&explain&pretty")
        self.assertEqual(pretty.text, json.dumps(plain, indent=2) + "\n")

    def test_a_bad_parameter_is_named(self):
        self.add_places(a=(1, 1))
        for query, phrase in [
                ("nearest?lat=95.5&lon=1", "lat must be between -90 and 90, got 95.5; are lat and"),
                ("nearest?lat=1&lon=-191.3", "-191.3"), ("nearest?lat=NaN&lon=1", "NaN"),
                ("nearest?lat=1", "lon is missing"), ("nearest", "centre"),
                ("nearest?lat=1&lon=1&raduis=5", '"raduis"'), ("nearest?lat=1&lon=1&k=0", "k must"),
                ("nearest?lat=1&lon=1&limit=100001", "100000"), ("nearest?lat=1&lat=2", "once"),
                ("nearest?lat=1&lon=1&from=a", "not both"), ("radius?lat=1&lon=1", "radius"),
                ("radius?lat=1&lon=1&radius=-1", '"-1"'), ("radius?lat=1&lon=1&radius=3au", "3au"),
                ("radius?lat=1&lon=1&radius=1&min_radius=2", "min_radius"), ("within", "bbox"),
                ("within?bbox=1,2,3", "west,south"), ("within?bbox=0,5,1,4", "south"),
                ("within?geometry=%7B", "geometry"), ("count?lat=1&lon=1", "radius"),
                ('within?geometry=POINT(1+2)', "Polygon"), ("grid", "tier"),
                ("grid?tier=27", "26"), ("count?where=open", "where"), ("count?q=!!!", "q "),
                ("count?where=a<1|2", "a|b"), ("count?q=100%", "%25"), ("count?q=%FF", "UTF-8"),
                ("count?where=a<>1", "where"), ("count?where=a=>1", "where"),
                ("count?where=a>", "where"), ("count?format=xml", "xml"),
                ("count?tier=3", '"tier"')]:
            with self.subTest(query):
                reply = self.daemon.get("/v1/c/" + query)
                self.assert_error(reply, 400, phrase)
                self.assertEqual(reply.json["error"]["code"], "bad_parameter")
        self.assert_error(self.ask("nearest", '{"lat":1,\n"lon":}'), 400, "line 2")


class WordsAndFilters(SearchCase):
    def add_names(self, *names):
        self.add(*({"id": n, "lat": n, "lon": 0, "name": name} for n, name in enumerate(names)))

    def names(self, **parameters):
        hits = self.ok(self.ask("nearest", lat=0, lon=0, **parameters))["results"]
        return [hit["properties"]["name"] for hit in hits]

    def test_words_ignore_case_and_accents(self):
        self.add_names("São Paulo", "Łódź", "Hauptstraße", "Lange Straße", "東京都庁", "京都", "Paulo")
        for words, found in [("sao paulo", ["São Paulo"]), ("LODZ", ["Łódź"]), ("paul", []),
                             ("strasse", ["Lange Straße"]), ("pau*", ["São Paulo", "Paulo"]),
                             ("東京", ["東京都庁"]), ("京都", ["東京都庁", "京都"]), ("庁", ["東京都庁"]),
                             ("東京都庁", ["東京都庁"]), ("東都", [])]:
            self.assertEqual(self.names(q=words), found, words)

    def test_very_long_words_and_values_are_told_apart(self):
        stem = "x" * 3000
        self.add_names(stem + "a", stem + "b", stem[:64])
        self.assertEqual(self.names(q=stem + "b"), [stem + "b"])
        self.assertEqual(self.names(q=stem[:64]), [stem[:64]])
        self.assertEqual(self.names(q=stem + "*"), [stem + "a", stem + "b"])
        self.assertEqual(self.names(where=f"name={stem}a"), [stem + "a"])

    def test_filters_apply_before_the_limit_on_every_route(self):
        self.add(*({"id": f"near{n}", "lat": n / 1000, "lon": 0, "open": False} for n in range(20)),
                 *({"id": f"far{n}", "lat": 50 + n, "lon": 0, "open": True} for n in range(3)))
        far = ["far0", "far1", "far2"]
        for where in ["open=true", "open!=false"]:
            self.assertEqual(self.ids("nearest", lat=0, lon=0, k=3, where=where), far)
            self.assertEqual(self.ids("radius", lat=0, lon=0, radius=1e7, k=3, where=where), far)
            self.assertEqual(self.ids("within", bbox="-1,-1,1,60", k=3, where=where), far)
            self.assertEqual(self.ids("points", k=3, where=where), far)
            self.assertEqual(self.ok(self.ask("count", {"where": [where]})), {"count": 3})
            self.assertEqual(self.ok(self.ask("grid", tier=0, where=where))["cells"][0]["count"], 3)

    def test_equality_uses_the_index_and_matches_numbers_and_strings(self):
        self.add(*({"id": n, "lat": n, "lon": 0, "zip": code}
                   for n, code in enumerate([10001, "10001", 10001.0, "010001"] + [5] * 20)))
        reply = self.ok(self.ask("nearest", lat=0, lon=0, where="zip=10001", explain=1))
        self.assertEqual([hit["id"] for hit in reply["results"]], ["0", "1", "2"])
        self.assertEqual(reply["plan"]["driver"], "postings")
        self.assertEqual(reply["plan"]["term"], "zip=10001")
        common = self.ok(self.ask("nearest", lat=0, lon=0, where="zip=5", explain=1))
        self.assertEqual(common["plan"]["driver"], "area")

    def test_explain_shows_the_conditions_that_the_index_answers(self):
        self.add(*({"id": n, "lat": n / 100, "lon": 0, "day": f"2030-{n:04}", "seats": n % 50,
                    "kind": "zoo" if n % 7 == 0 else "bar"} for n in range(700)))
        where = ["seats>=10", "day<2030-0350", "kind!=bar", "seats<20"]
        reply = self.ok(self.ask("count", where=where, explain=1))
        self.assertEqual(reply["count"], sum(10 <= n % 50 < 20 for n in range(0, 350, 7)))
        self.assertEqual([(each["condition"], each["use"], each["postings"])
                          for each in reply["plan"]["conditions"]],
                         [("seats>=10 and seats<20", "lead", 140),
                          ("day<2030-0350", "intersect", 350), ("kind!=bar", "subtract", 600)])
        self.assertEqual(reply["plan"]["checked"], 0)

    def test_q_fields_narrows_where_words_are_looked_for(self):
        self.add({"id": "a", "lat": 1, "lon": 0, "name": "Mill Inn", "at": {"street": "High"}},
                 {"id": "b", "lat": 2, "lon": 0, "name": "Bell", "at": {"street": "Mill", "no": 7}},
                 {"id": "c", "lat": 3, "lon": 0, "name": "Seven", "names": "Mill", "stars": 7})
        for q, fields, found in [("mill", "name", "a"), ("mil*", "at", "b"), ("7", "stars", "c"),
                                 ("mill", "name, at.street", "ab"), ("mill high", "name", ""),
                                 ("mill high", ["name", "at"], "a"), ("mill", "", "abc"),
                                 ("", "name", "abc"), ("mill", "nothing", "")]:
            with self.subTest(q=q, fields=fields):
                self.assertEqual(self.ids("nearest", lat=0, lon=0, q=q, q_fields=fields), [*found])
                self.assertEqual(self.ids("points", q=q, q_fields=fields), [*found])
                self.assertEqual(self.ok(self.ask("count", {"q": q, "q_fields": fields})),
                                 {"count": len(found)})
        cursor = self.ok(self.ask("points", q="mill", limit=1))["next"]
        self.assertEqual(self.ask("points", q="mill", q_fields="name", cursor=cursor).status, 400)
        for query in "q_fields=name", "q=mill&q_fields=":
            self.assertEqual(self.daemon.request("DELETE", f"/v1/c/points?{query}").status, 400)
        self.assertEqual(self.ok(self.daemon.request("DELETE", "/v1/c/points?q=mill&q_fields=at")),
                         {"removed": 1})

    def test_existing_points_follow_the_indexed_fields(self):
        self.add({"id": "a", "lat": 0, "lon": 0, "name": "Tour", "note": "hidden"})
        for fields, found in [(["name"], []), (None, ["a"])]:
            described = self.ok(self.daemon.request("PUT", "/v1/c", {"indexed_fields": fields}))
            self.assertEqual(described, {"name": "c", "count": 1, "indexed_fields": fields})
            self.assertEqual(self.ids("nearest", lat=0, lon=0, q="hidden"), found)
            self.assertEqual(self.ids("points", q="tour", where="note=hidden"), ["a"])
            self.assert_store_is_sound()
        self.assert_error(self.daemon.request("PUT", "/v1/c", {"index": []}), 400, '"index"')


class Grids(SearchCase):
    def test_z_cells_are_geohash_prefixes(self):
        self.add_places(a=(10, 10), b=(20, 80), c=(-50, -100))
        self.assertEqual(self.ok(self.ask("grid", tier=2))["cells"], [
            {"id": 0, "count": 1, "bbox": [-180, -90, -90, -45]},
            {"id": 12, "count": 2, "bbox": [0, 0, 90, 45]}])

    def test_sinusoidal_cells_follow_their_formula(self):
        places = {f"p{n}": (n * 1.7 - 85, n * 37 % 360 - 179.5) for n in range(100)}
        self.add_places(**places)
        expected = {}
        for lat, lon in places.values():
            x = int((lon * math.cos(math.radians(lat)) + 180) / 360 * 256)
            cell = f"{x}.{int((lat + 90) / 180 * 256):03}"
            expected[cell] = expected.get(cell, 0) + 1
        cells = self.ok(self.ask("grid", tier=8, projection="sinusoidal"))["cells"]
        self.assertEqual({cell["id"]: cell["count"] for cell in cells}, expected)

    def test_a_count_is_never_capped(self):
        rows = "".join(f"{n},{n % 300 / 100},{n // 300 / 100}\n" for n in range(72000))
        self.ok(self.daemon.post("/v1/c/points", "id,lat,lon\n" + rows))
        for parameters in [{}, {"limit": 7}, {"bbox": "0,0,3,3"}, {"where": "a!=1"},
                           {"lat": 0, "lon": 0, "radius": "500km"}]:
            self.assertEqual(self.ok(self.ask("count", **parameters)), {"count": 72000})
        self.assertEqual(len(self.ids("within", bbox="0,0,3,3", limit=100000)), 72000)
