"""Paging, and the formats that pages come in."""
import csv
import io
import json
import random
import re

from .brute_force import closest_first
from .test_search import SearchCase

LISTS = [("nearest", {"lat": 1, "lon": 1}), ("radius", {"lat": 1, "lon": 1, "radius": "900km"}),
         ("radius", {"lat": 1, "lon": 1, "radius": "900km", "order": "desc"}),
         ("within", {"bbox": "0,0,3,3"}), ("points", {})]


class Paging(SearchCase):
    def pages(self, route, between_pages=lambda: None, **parameters):
        page = self.ok(self.ask(route, **parameters))
        while page["next"]:
            yield page
            between_pages()
            page = self.ok(self.ask(route, cursor=page["next"], **parameters))
        yield page

    def paged_ids(self, route, **parameters):
        return [hit["id"] for page in self.pages(route, **parameters) for hit in page["results"]]

    def test_points_on_one_coordinate_come_once_each_in_id_order(self):
        self.add(*({"id": n, "lat": 2, "lon": 2} for n in range(500)))
        for route, parameters in LISTS:
            self.assertEqual(self.paged_ids(route, limit=7, **parameters),
                             sorted(map(str, range(500))))

    def test_next_is_null_only_when_nothing_is_left(self):
        self.add_places(a=(1, 1), b=(2, 2))
        for route, parameters in LISTS + [("grid", {"tier": 9})]:
            self.assertIsNone(self.ok(self.ask(route, limit=2, **parameters))["next"])
            self.assertEqual(len(list(self.pages(route, limit=1, **parameters))), 2)

    def test_writes_between_pages_never_repeat_or_skip_an_unchanged_point(self):
        dice = random.Random(1)

        def somewhere(point_id):
            return {"id": point_id, "lat": dice.randrange(30) / 10, "lon": dice.randrange(30) / 10}

        def churn():
            self.add(*(somewhere(f"moving{dice.randrange(40)}") for _ in range(5)))
            self.daemon.request("DELETE", f"/v1/c/points/moving{dice.randrange(40)}")

        self.add(*(somewhere(f"still{n}") for n in range(150)))
        for route, parameters in LISTS:
            whole = self.ids(route, limit=1000, **parameters)
            paged = self.paged_ids(route, between_pages=churn, limit=11, **parameters)
            self.assertEqual([each for each in paged if each.startswith("still")],
                             [each for each in whole if each.startswith("still")])

    def test_pages_keep_their_centre_when_the_from_point_moves(self):
        points = [{"id": f"p{n}", "lat": n, "lon": n % 3} for n in range(1, 9)]
        self.add(*points, {"id": "me", "lat": 0, "lon": 0})
        paged = self.paged_ids("nearest", between_pages=lambda: self.add_places(me=(9, 0)), k=3,
                               **{"from": "me"})
        self.assertEqual(paged, closest_first(points, 0, 0))

    def test_a_cursor_belongs_to_its_query(self):
        self.add_places(a=(1, 1), b=(2, 2))
        self.ok(self.daemon.post("/v1/other/points", {"lat": 1, "lon": 1}))
        cursor = self.ok(self.ask("nearest", lat=0, lon=0, k=1))["next"]
        self.assertEqual(self.ids("nearest", {"lon": 0, "lat": "0.0", "k": 5, "cursor": cursor}),
                         ["b"])
        for path in ["c/nearest?lat=0&lon=1", "c/nearest?lat=0&lon=0&q=a", "c/within?bbox=0,0,3,3",
                     "c/nearest?lat=0&lon=0&order=desc", "other/nearest?lat=0&lon=0"]:
            self.assert_error(self.daemon.get(f"/v1/{path}&cursor={cursor}"), 400, "cursor")
        for damaged in [cursor[:-1], cursor + "A", "", "null"]:
            self.assert_error(self.ask("nearest", lat=0, lon=0, cursor=damaged), 400, "cursor")

    def test_link_headers_lead_through_csv_pages(self):
        self.add(*({"id": n, "lat": n, "lon": 0, "size": n} for n in range(9)))
        path, ids = "/v1/c/nearest?lat=0&lon=0&k=2&offset=1&where=size>1&format=csv", []
        while path:
            reply = self.daemon.get(path)
            ids += [row["id"] for row in csv.DictReader(io.StringIO(reply.text))]
            link = reply.headers["Link"]
            path = link and re.fullmatch('<([^>]*)>; rel="next"', link).group(1)
        self.assertEqual(ids, list("345678"))

    def test_a_stream_holds_every_point_in_each_format(self):
        self.add(*({"id": f"{n:05}", "lat": n % 90, "lon": n % 7, f"p{n // 9000}": n}
                   for n in range(9001)))
        ids = [f"{n:05}" for n in range(9001)]
        self.assertEqual(self.ids("points", pretty=1), ids)
        features = self.ok(self.ask("points", format="geojson"))["features"]
        self.assertEqual([feature["id"] for feature in features], ids)
        lines = self.ask("points", format="ndjson").text.splitlines()
        self.assertEqual([json.loads(line)["id"] for line in lines], ids)
        lines = self.ask("points", format="csv").text.splitlines()
        self.assertEqual((lines[0], lines[-1], len(lines)),
                         ("id,lat,lon,p0,p1", "09000,0,5,,9000", 9002))


class Formats(SearchCase):
    def test_geojson_and_ndjson_by_parameter_or_accept(self):
        self.add({"id": "a", "lat": 1, "lon": 2, "name": "x"}, {"id": "b", "lat": 3, "lon": 4})
        reply = self.ask("nearest", lat=1, lon=2, k=1, headers={"Accept": "application/geo+json"})
        self.assertEqual(reply.headers["Content-Type"], "application/geo+json")
        self.assertEqual(reply.json["features"], [
            {"type": "Feature", "id": "a", "geometry": {"type": "Point", "coordinates": [2, 1]},
             "distance_m": 0, "properties": {"name": "x"}}])
        self.assertEqual(self.ask("within", bbox="0,0,9,9", format="ndjson", fields="").text,
                         '{"id":"a","lat":1,"lon":2}\n{"id":"b","lat":3,"lon":4}\n')
        counted = self.ask("count", headers={"Accept": "application/geo+json"})
        self.assertEqual(counted.headers["Content-Type"], "application/json")
        cell = self.ok(self.ask("grid", tier=1, format="geojson"))["features"][0]
        self.assertEqual(cell["geometry"]["coordinates"],
                         [[[0, 0], [180, 0], [180, 90], [0, 90], [0, 0]]])

    def test_fields_picks_properties_and_reaches_into_objects(self):
        self.add({"id": "a", "lat": 1, "lon": 2, "x": 1, "y": 2, "at": {"city": "Ulm", "zip": 3}})
        self.assertEqual(self.ok(self.ask("points/a", fields="y, at.city,none"))["properties"],
                         {"y": 2, "at": {"city": "Ulm"}})

    def test_fields_adds_no_second_column_for_a_fixed_one(self):
        self.add({"id": "a", "lat": 1, "lon": 2, "name": "x"})
        self.assertEqual(self.ask("points", fields="id,lat,name", format="csv").text,
                         "id,lat,lon,name\na,1,2,x\n")

    def test_csv_text_never_becomes_a_formula_and_numbers_stay_numbers(self):
        texts = ["=1+1", "+33 1", "-2+3", "@SUM(A1)", "\tx", " =1"]
        self.add({"id": "=id", "lat": -1.5, "lon": -2, "properties": {
            "=key": -7.25, "lat": "north", "text": 'a,"b"\nc;=1', "list": [1, "x"], "none": None,
            **{f"t{n}": text for n, text in enumerate(texts)}}})
        reply = self.ask("nearest", lat=-1.5, lon=-2, format="csv")
        self.assertEqual(list(csv.DictReader(io.StringIO(reply.text))), [{
            "id": "'=id", "lat": "-1.5", "lon": "-2", "distance_m": "0", "'=key": "-7.25",
            "properties.lat": "north", "text": 'a,"b"\nc;=1', "list": '[1,"x"]', "none": "",
            **{f"t{n}": "'" + text for n, text in enumerate(texts)}}])
