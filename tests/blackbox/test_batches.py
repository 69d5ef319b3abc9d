"""The batch routes: their answers against brute force and single queries, and their formats."""
import csv
import gzip
import io
import json
import random

from tests.blackbox.brute_force import closest_first, metres_between
from tests.blackbox.support import TestCase

SHOPS = [{"id": "a", "lat": 1, "lon": 1, "name": "Ann, Ltd", "open": True},
         {"id": "b", "lat": 1, "lon": 1.01, "name": "=Bob", "open": False, "at": {"floor": 2}},
         {"id": "far", "lat": 50, "lon": 50, "rare": 1}]
CUSTOMERS = "id,lat,lon,name\nx,1,1,Xu\ny,20,20,\"Yo, Jr\"\n"
AWKWARD = [(90, 0), (-90, 77), (0, 180), (0, -180), (0, 0), (-48.8, -123.4), (89.999, 179.999)]


def scattered(seed, count):
    """In a town, astride longitude 180, round a pole and anywhere."""
    chance = random.Random(seed)
    for _ in range(count):
        lat, lon, spread = chance.choice([(48, 2, 0.05), (-17, 180, 0.05), (89.9, 0, 0.1),
                                          (0, 0, 90)])
        lon += chance.uniform(-2, 2) * (90 if lat > 89 else spread)
        yield round(lat + chance.uniform(-spread, spread), 6), round((lon + 180) % 360 - 180, 6)


def centres_csv(centres):
    return "lat,lon\n" + "".join(f"{lat},{lon}\n" for lat, lon in centres)


class BatchTest(TestCase):
    def batch(self, route, body, headers=None, **parameters):
        return self.daemon.post(f"/v1/c/{route}/batch", body, headers=headers, **parameters)

    def text(self, route, body, **parameters):
        reply = self.batch(route, body, **parameters)
        self.assertEqual(reply.status, 200, reply.text)
        return reply.text

    def lines(self, route, body, **parameters):
        return [json.loads(line) for line in self.text(route, body, **parameters).splitlines()]


class Answers(BatchTest):
    def setUp(self):
        super().setUp()
        self.daemon = self.serve()
        places = [*scattered(1, 200), *[(48, 2)] * 5]
        self.points = [{"id": f"p{n}", "lat": lat, "lon": lon, "size": n % 7, "name": f"w{n % 3}"}
                       for n, (lat, lon) in enumerate(places)]
        self.ok(self.daemon.post("/v1/c/points", self.points))
        self.centres = [*AWKWARD, (48, 2), (48, 2), *scattered(2, 150)]

    def test_they_are_those_of_brute_force(self):
        body = centres_csv(self.centres)
        for where, points in ([], self.points), ("size=3", self.points[3::7]):
            answers = zip(self.centres, self.lines("nearest", body, k=3, where=where),
                          self.lines("radius", body, radius="6km", where=where),
                          self.lines("count", body, radius="6km", where=where), strict=True)
            for number, ((lat, lon), nearest, radius, count) in enumerate(answers, 1):
                inside = closest_first(points, lat, lon, 6000)
                self.assertEqual(count, {"id": str(number), "lat": lat, "lon": lon,
                                         "count": len(inside)})
                self.assertEqual([hit["id"] for hit in radius["results"]], inside)
                self.assertEqual([hit["id"] for hit in nearest["results"]],
                                 closest_first(points, lat, lon)[:3])
                for hit in nearest["results"]:
                    self.assertAlmostEqual(hit["distance_m"], delta=0.001, second=metres_between(
                        lat, lon, hit["lat"], hit["lon"]))

    def test_they_are_the_same_once_recent_rows_have_been_merged(self):
        def answers():
            return [self.text("nearest", centres_csv(self.centres), k=2, **parameters)
                    for parameters in ({}, {"q": "w1", "where": "size>4"}, {"where": "size=1|2"})]

        recent = answers()
        self.daemon.stop()
        self.daemon = self.serve()
        self.assertEqual(answers(), recent)
        self.ok(self.daemon.post("/v1/c/points", self.points[::2]))
        self.assertEqual(answers(), recent)

    def test_every_parameter_means_what_it_does_in_a_single_query(self):
        centres = self.centres[:25]
        triangle = json.dumps({"type": "Polygon", "coordinates": [[[2, 0], [9, 48], [2, 49]]]})
        for route, parameters in [
                ("nearest", {}), ("nearest", {"k": 1}), ("nearest", {"k": 2, "offset": 3}),
                ("nearest", {"order": "desc", "fields": "name"}), ("nearest", {"radius": 2000}),
                ("nearest", {"q": "w1", "where": ["size>2", "size!=5"], "fields": ""}),
                ("nearest", {"bbox": "170,-20,-170,0"}), ("nearest", {"geometry": triangle}),
                ("radius", {"radius": "9km", "min_radius": "2km"}),
                ("radius", {"radius": "9km", "limit": 5, "offset": 1}),
                ("radius", {"radius": "9km", "limit": 5, "sort": "-size"}),
                ("nearest", {"ids": ["p1", "p2", "p3"], "exclude_ids": "p2"}),
                ("count", {"radius": "9km", "by": "size"}),
                ("count", {"min_radius": "5000km", "q": "w*"})]:
            lines = self.lines(route, centres_csv(centres), **parameters)
            for (lat, lon), line in zip(centres, lines, strict=True):
                single = self.ok(self.daemon.get(f"/v1/c/{route}", lat=lat, lon=lon, **parameters))
                if single.pop("next", None) and route == "radius":
                    single["truncated"] = True
                self.assertEqual(line, {"id": line["id"], "lat": lat, "lon": lon, **single},
                                 parameters)

    def test_expired_and_deleted_points_are_in_no_answer(self):
        self.ok(self.daemon.request("DELETE", "/v1/c/points/p200"))
        self.ok(self.daemon.request("PATCH", "/v1/c/points/p201",
                                    {"expires_at": "2001-01-01T00:00:00Z"}))
        body = centres_csv([(48, 2)] * 2)
        self.assertEqual([line["results"][0]["id"] for line in self.lines("nearest", body)],
                         ["p202"] * 2)
        self.assertEqual([line["count"] for line in self.lines("count", body, radius=0)], [3, 3])

    def test_answers_far_longer_than_those_before_keep_their_order(self):
        """With so little memory chunks overflow, spill to disk, and are given up."""
        self.daemon.stop()
        self.daemon = self.serve("--max-buffered", "1MiB")
        self.ok(self.daemon.post("/v1/c/points", [
            {"id": f"{name}{n:03}", "lat": lat, "lon": 100, "filler": '"' + "." * size}
            for name, lat, size, count in [("s", 10, 100, 10), ("l", 20, 3000, 100)]
            for n in range(count)]))
        lats = [30] * 3000 + [10] * 400 + [30, 20, 30, 10] * 3 + [30] * 500 + [20]
        body = centres_csv((lat, 100) for lat in lats)
        expected = [(str(number), f"{name}{n:03}") for number, lat in enumerate(lats, 1)
                    for name, count in [{10: ("s", 10), 20: ("l", 100), 30: ("", 0)}[lat]]
                    for n in range(count)]
        answers = json.loads(self.text("radius", body, radius=1, format="json", pretty=1))
        self.assertEqual([answer["lat"] for answer in answers["results"]], lats)
        self.assertEqual([(answer["id"], hit["id"]) for answer in answers["results"]
                          for hit in answer["results"]], expected)
        rows = csv.DictReader(io.StringIO(self.text("radius", body, radius=1, format="csv")))
        self.assertEqual([(row["id"], row["match_id"]) for row in rows if row["match_filler"]],
                         expected)

    def test_centres_too_wide_for_their_chunk_are_all_answered(self):
        self.daemon.stop()
        self.daemon = self.serve("--max-buffered", "1MiB")
        body = [{"lat": 48, "lon": 2, "note": f"{n}" + "." * 50000} for n in range(20)]
        rows = csv.DictReader(io.StringIO(self.text("count", body, radius=0, format="csv")))
        self.assertEqual([(row["note"], row["count"]) for row in rows],
                         [(centre["note"], "5") for centre in body])


class Files(BatchTest):
    def setUp(self):
        super().setUp()
        self.daemon = self.serve()
        self.ok(self.daemon.post("/v1/c/points", SHOPS))

    def test_csv_has_the_columns_of_the_centre_and_then_of_the_match(self):
        head = "id,lat,lon,name,match_id,match_lat,match_lon,match_distance_m"
        self.assertEqual(self.text("radius", CUSTOMERS, radius="5km", format="csv"), (
            f'{head},match_at,match_name,match_open,match_rare,truncated\n'
            'x,1,1,Xu,a,1,1,0,,"Ann, Ltd",true,,false\n'
            'x,1,1,Xu,b,1,1.01,1111.781,"{""floor"":2}",\'=Bob,false,,false\n'
            'y,20,20,"Yo, Jr",,,,,,,,,false\n'))
        for fields, columns in [("", ""), ("none,open", ",match_none,match_open"),
                                ("at.floor,open", ",match_open,match_at")]:
            text = self.text("nearest", CUSTOMERS, k=2, format="csv", fields=fields)
            self.assertEqual(text.splitlines()[0], head + columns)
        self.assertEqual(self.text("count", CUSTOMERS, radius="5km", format="csv"),
                         'id,lat,lon,name,count\nx,1,1,Xu,2\ny,20,20,"Yo, Jr",0\n')
        self.assertEqual(self.text("count", CUSTOMERS, radius="5km", by="open", format="csv"), (
            'id,lat,lon,name,value,count,truncated\n'
            'x,1,1,Xu,false,1,false\nx,1,1,Xu,true,1,false\ny,20,20,"Yo, Jr",,0,false\n'))

    def test_csv_says_which_answers_the_limit_has_cut_short(self):
        body = "lat,lon,truncated\n1,1,a\n50,50,b\n"
        for route, by in ("radius", {}), ("count", {"by": "name"}):
            text = self.text(route, body, radius="5km", limit=1, format="csv", **by)
            self.assertEqual([(row["properties.truncated"], row["truncated"])
                              for row in csv.DictReader(io.StringIO(text))],
                             [("a", "true"), ("b", "false")])

    def test_a_centre_comes_back_with_its_properties_and_has_no_expiry(self):
        for own in ({"customer_id": 9, "ttl": 60}, {"ttl": 0, "expires_at": "soon"},
                    {"expires_at": "2001-01-01T01:00:00+01:00", "distance_m": 5}):
            table = f"lat,lon,{','.join(own)}\n1,1,{','.join(map(str, own.values()))}\n"
            for body in table, [{"lat": 1, "lon": 1, **own}]:
                self.assertEqual(
                    self.ok(self.batch("count", body, radius=1, format="json")),
                    {"results": [{"id": "1", "lat": 1, "lon": 1, "properties": own, "count": 1}]})
                self.assertEqual(self.text("count", body, radius=1, format="csv"),
                                 "id,{},count\n1,{},1\n".format(*table.splitlines()))

    def test_csv_has_a_column_that_only_the_last_match_needs(self):
        self.ok(self.daemon.request("PATCH", "/v1/c/points/far",
                                    {"expires_at": "2999-01-01T00:00:00Z"}))
        body = centres_csv([(1, 1)] * 5000 + [(50, 50)])
        for fields in {}, {"fields": "rare"}:
            text = self.text("nearest", body, k=1, format="csv", **fields)
            *_, last = csv.DictReader(io.StringIO(text))
            self.assertEqual((last["id"], last["match_rare"], last["match_expires_at"][:4]),
                             ("5001", "1", "2999"))

    def test_csv_of_a_collection_with_countless_properties_needs_fields(self):
        self.ok(self.daemon.post("/v1/c/points", {
            "id": "0", "lat": 1, "lon": 1, "unlisted": {"a": 1, "b": 2}, "at.x": 3,
            **{f"k{n}": n for n in range(5000)}}))
        self.assert_error(self.batch("nearest", CUSTOMERS, format="csv"), 400, "with fields")
        text = self.text("nearest", CUSTOMERS, k=1, format="csv", fields="k4999,unlisted.a,at")
        row = next(csv.DictReader(io.StringIO(text)))
        self.assertEqual((row["match_k4999"], row["match_unlisted"], row["match_at.x"]),
                         ("4999", '{"a":1}', "3"))

    def test_no_heading_stands_twice(self):
        body = "lat,lon,match_id,count\n1,1,old,7\n"
        self.assertEqual(self.text("nearest", body, k=1, fields="", format="csv").split(",")[3:6],
                         ["properties.match_id", "count", "match_id"])
        self.assertEqual(self.text("count", body, radius=1, format="csv"),
                         "id,lat,lon,match_id,properties.count,count\n1,1,1,old,7,1\n")

    def test_the_json_formats_hold_the_same_answers(self):
        for route, name in ("radius", "results"), ("count", "count"):
            lines = self.lines(route, CUSTOMERS, radius="5km")
            self.assertEqual(self.ok(self.batch(route, CUSTOMERS, radius="5km", format="json")),
                             {"results": lines})
            self.assertEqual(
                self.ok(self.batch(route, CUSTOMERS, radius="5km", format="geojson")),
                {"type": "FeatureCollection", "features": [
                    {"type": "Feature", "id": line["id"], "properties": line["properties"],
                     name: line[name],
                     "geometry": {"type": "Point", "coordinates": [line["lon"], line["lat"]]}}
                    for line in lines]})

    def test_accept_chooses_the_format_and_ndjson_is_the_fallback(self):
        for accept, expected in [("*/*", "application/x-ndjson"), ("text/csv", "text/csv"),
                                 ("text/html, */*;q=0.8", "application/x-ndjson"),
                                 ("application/json, */*", "application/json")]:
            reply = self.batch("nearest", CUSTOMERS, {"Accept": accept})
            self.assertEqual(reply.headers.get_content_type(), expected)

    def test_any_file_that_an_upload_takes(self):
        expected = self.text("nearest", [{"id": "é", "lat": 1.5, "lon": 2}])
        table = "id,lat,lon\né,1.5,2\n"
        form = ('--b\r\nContent-Disposition: form-data; name="f"; filename="f"\r\n\r\n'
                f"{table}\r\n--b--")
        for body, headers, options in [
                (gzip.compress(table.encode()), {}, {}), (table.encode("utf-16"), {}, {}),
                (table.encode("cp437"), {"Content-Type": "text/csv; charset=cp437"}, {}),
                (form, {"Content-Type": "multipart/form-data; boundary=b"}, {}),
                (iter([table.encode()]), {}, {"input_format": "csv"}),
                ("2;é;1,5\n", {}, {"no_header": 1, "id": 2, "lat": 3, "lon": 1, "separator": ";"}),
                ({"in": [{"id": "é", "lat": 1.5, "lon": 2}]}, {}, {"records": "in"}),
                ({"type": "Feature", "id": "é",
                  "geometry": {"type": "Point", "coordinates": [2, 1.5]}}, {}, {})]:
            self.assertEqual(self.text("nearest", body, headers=headers, **options), expected)
        self.assertEqual(self.daemon.request("PUT", "/v1/c/nearest/batch", table).text, expected)

    def test_the_reply_is_compressed_on_request(self):
        body = centres_csv(scattered(3, 5000))
        reply = self.batch("nearest", body, {"Accept-Encoding": "gzip"})
        self.assertEqual(gzip.decompress(reply.body).decode(), self.text("nearest", body))

    def test_a_bad_last_row_is_found_before_the_reply_begins(self):
        body = centres_csv([(1, 1)] * 80000) + "95,200\n"
        self.assert_error(self.batch("nearest", body), 400, "line 80002", "lat")

    def test_skipped_rows_are_reported_and_keep_their_numbers(self):
        body = "lat,lon,n\n1,1,a\n95,200,b\n,,c\n2,2,d\n"
        reply = self.batch("count", body, radius=1, on_error="skip")
        answers = map(json.loads, reply.text.splitlines())
        self.assertEqual([(answer["id"], answer["count"]) for answer in answers],
                         [("1", 1), ("2", None), ("3", None), ("4", 0)])
        warnings = json.loads(reply.headers["Zgeo-Warnings"])
        self.assertIn("2 rows were skipped", warnings[0])
        self.assertIn("line 3", warnings[1])
        as_json = self.ok(self.batch("count", body, radius=1, on_error="skip", format="json"))
        self.assertEqual(as_json["warnings"], warnings)

    def test_a_row_without_coordinates_keeps_its_place(self):
        nowhere = {"id": "x", "properties": {"n": "home"}}
        features = [{"type": "Feature", **nowhere, "geometry": None},
                    {"type": "Feature", "id": "y", "properties": {"n": "7"},
                     "geometry": {"type": "Point", "coordinates": [50, 50]}}]
        records = [{"id": "x", "lat": None, "lon": None, "n": "home"},
                   {"id": "y", "lat": 50, "lon": 50, "n": "7"}]
        for body in "id,lat,lon,n\nx,,,home\ny,50,50,7\n", records, features:
            self.assertEqual(self.lines("nearest", body)[0],
                             {**nowhere, "lat": None, "lon": None, "results": []})
            reply = self.ok(self.batch("count", body, radius=1, by="rare", format="geojson"))
            self.assertEqual(reply["features"][0], {**features[0], "count": None, "groups": []})
            for route, by, cells in [
                    ("count", {}, ["", "1"]), ("count", {"by": "rare"}, [",,false", "1,1,false"]),
                    ("radius", {"fields": ""}, [",,,,false", "far,50,50,0,false"])]:
                self.assertEqual(self.text(route, body, radius=1, format="csv", **by).split()[1:],
                                 [f"x,,,home,{cells[0]}", f"y,50,50,7,{cells[1]}"])

    def test_blank_rows_and_repeated_headers_shift_no_answer(self):
        text = self.text("count", "lat,lon\n,\n1,1\n,\nlat,lon\n2,2\n\n", radius=1, format="csv")
        self.assertEqual(text.split()[1:], ["1,,,", "2,1,1,1", "3,,,", "4,,,", "5,2,2,0"])

    def test_row_numbers_among_given_ids_get_a_warning(self):
        reply = self.batch("nearest", "id,lat,lon\n2,1,1\n,2,2\n")
        self.assertRegex(reply.headers["Zgeo-Warnings"], "1 row without an id .*line 3")
        for body in CUSTOMERS, "lat,lon\n1,1\n":
            self.assertIsNone(self.batch("nearest", body).headers["Zgeo-Warnings"])

    def test_a_sort_or_by_that_no_point_has_gets_a_warning(self):
        for route, parameter in ("radius", "sort"), ("count", "by"):
            for field, warns in [("nmae", True), ("name,open", True), ("at", True),
                                 ("name.x", True), ("rare", False), ("at.floor", False)]:
                reply = self.batch(route, CUSTOMERS, radius=1, **{parameter: field})
                self.assertEqual(field in reply.headers.get("Zgeo-Warnings", ""), warns, field)

    def test_only_an_empty_list_may_be_without_centres(self):
        for body in "[]", "", "id,lat,lon\n", {"type": "FeatureCollection", "features": []}:
            self.assertEqual(self.text("nearest", body), "")
            self.assertEqual(self.ok(self.batch("nearest", body, format="json"))["results"], [])
            self.assertEqual(self.text("nearest", body, format="csv").count("\n"), 1)
        for table in CUSTOMERS, "id,lat,lon\nx,1,1\n":
            self.assert_error(self.batch("nearest", table.replace("\n", "")), 400, "curl -d")

    def test_parameters_in_the_body_are_refused(self):
        points = [{"lat": 1, "lon": 1}]
        for body in ({"k": 1, "points": points}, {"centres": points, "where": "open=true"},
                     {"bbox": [0, 0, 2, 2], "points": points}, {"on_error": "skip", "data": points},
                     {"type": "FeatureCollection", "features": points, "radius": 5}):
            self.assert_error(self.batch("nearest", body), 400, "in the URL")
        for body, options in [
                ({"type": "FeatureCollection", "name": "n", "id": 1, "bbox": [0, 0, 2, 2],
                  "crs": None, "features": points}, {}),
                ({**points[0], "k": 1}, {}), ([{**points[0], "limit": 1}], {}),
                ({"limit": 1, "points": points}, {"records": "points"})]:
            self.assertEqual(len(self.lines("nearest", body, **options)[0]["results"]), 3)

    def test_a_file_sent_to_a_single_query_is_pointed_to_the_batch(self):
        points = [{"lat": 1, "lon": 1}]
        geojson = {"type": "FeatureCollection", "features": [
            {"type": "Feature", "geometry": {"type": "Point", "coordinates": [1, 1]}}]}
        for route in "nearest", "radius", "count":
            for body in CUSTOMERS, CUSTOMERS.replace("\n", ""), points, {"in": points}, geojson:
                reply = self.daemon.post(f"/v1/c/{route}", body)
                self.assert_error(reply, 400, f"/v1/c/{route}/batch")
                self.assertNotIn("where=", reply.text)
            self.assert_error(self.daemon.request("PUT", f"/v1/c/{route}", CUSTOMERS), 405,
                              f"/v1/c/{route}/batch")

    def test_what_cannot_hold_for_a_batch_is_refused(self):
        for name in "from", "cursor", "explain", "lng":
            self.assert_error(self.batch("nearest", CUSTOMERS, **{name: 1}), 400, "one centre")
        for name in "replace", "dry_run":
            self.assert_error(self.batch("nearest", CUSTOMERS, **{name: 1}), 400, "unknown")
        for route in "radius", "count":
            self.assert_error(self.batch(route, CUSTOMERS), 400, "radius is missing")
        self.assert_error(self.daemon.post("/v1/none/nearest/batch", CUSTOMERS), 404, "none")
        self.assert_error(self.daemon.get("/v1/c/nearest/batch"), 405)
