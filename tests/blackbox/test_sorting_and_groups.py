"""`sort`, `by`, `ids` and `exclude_ids`, against brute force."""
import csv
import io
import json
import random
from decimal import Decimal

from tests.blackbox import brute_force
from tests.blackbox.support import TestCase

LONG = "long " * 150
VALUES = [0, -0.0, 1, 1.0, 9, 10, -3, 2.5, 1e22, 10**22, 10**22 + 1, -10**22 - 1, "9", "10", "2.50",
          "00501", "", "a", "Z", "é", 'a"b', "a\nb", "=1+1", "true", True, False, None, [], {},
          [5, "b"], [2, 2, [11]], [None, "a"], {"x": 1}, [{"x": 3}, {"x": "c"}], LONG + "a",
          LONG + "b", LONG * 9 + "a", LONG * 9 + "b"]
CENTRE = {"lat": 1, "lon": 179.5}
REGIONS = [{"bbox": "-180,-90,180,90"}, {"bbox": "179,0,-179,3"}, {**CENTRE, "radius": "250km"}]
FILTERS = [({}, lambda point: True),
           ({"where": "kind=bar"}, lambda point: point["properties"]["kind"] == "bar"),
           ({"where": "kind!=bar"}, lambda point: point["properties"]["kind"] != "bar"),
           ({"q": "inn"}, lambda point: point["properties"]["kind"] == "inn")]


def random_point(rng, number):
    properties = {"kind": rng.choice(["bar"] + ["inn"] * 8), "n": rng.randrange(50)}
    if rng.random() < 0.9:
        properties["v"] = rng.choice(VALUES)
    lat, lon = (2, 179) if number % 7 == 0 else (rng.uniform(-3, 5), rng.uniform(176, 184))
    return {"id": str(number), "lat": round(lat, 6), "lon": round((lon + 180) % 360 - 180, 6),
            "properties": properties}


def lies_in(point, region):
    if "radius" in region:
        return brute_force.metres_between(1, 179.5, point["lat"], point["lon"]) <= 250000
    return region is REGIONS[0] or (abs(point["lon"]) >= 179 and 0 <= point["lat"] <= 3)


def groups_in(reply):
    groups = json.loads(reply.body, parse_float=Decimal)["groups"]
    return [(brute_force.value_key(group["value"]), group["count"]) for group in groups]


class Mixed(TestCase):
    """Some points are merged into LMDB, and some are recent, moved, deleted or expired."""

    def setUp(self):
        super().setUp()
        self.rng = rng = random.Random(14)
        stored = [random_point(rng, number) for number in range(600)]
        first = self.serve()
        self.ok(first.post("/v1/c/points", stored))
        first.stop()
        self.daemon = self.serve()
        recent = [random_point(rng, number) for number in range(500, 700)]
        self.ok(self.daemon.post("/v1/c/points", recent))
        self.ok(self.daemon.request("DELETE", "/v1/c/points", {"ids": list(range(20))}))
        self.ok(self.daemon.request("PATCH", "/v1/c/points", [
            {"id": number, "expires_at": "2001-01-01T00:00:00Z"} for number in range(20, 40)]))
        self.points = {point["id"]: point for point in stored[40:] + recent}

    def draw(self, regions=REGIONS):
        """The parameters of a random query, and the ids that it selects."""
        rng = self.rng
        region = rng.choice(regions)
        parameters, passes = rng.choice(FILTERS)
        parameters = {**parameters, **region}
        ids = {key for key, point in self.points.items()
               if passes(point) and lies_in(point, region)}
        for name in "ids", "exclude_ids":
            if rng.random() < 0.5:
                named = [str(rng.randrange(720)) for _ in range(rng.choice([1, 30, 500]))]
                parameters[name] = named
                ids = ids & set(named) if name == "ids" else ids - set(named)
        return parameters, ids

    def all_pages(self, route, **parameters):
        ids, cursor = [], {}
        while cursor is not None:
            page = self.ok(self.daemon.get(f"/v1/c/{route}", fields="", **parameters, **cursor))
            ids += [hit["id"] for hit in page["results"]]
            cursor = page["next"] and {"cursor": page["next"]}
        return ids

    def draw_route(self):
        route = self.rng.choice(["radius", "within", "points"])
        parameters, ids = self.draw(REGIONS[2:] if route == "radius" else REGIONS[:2])
        if route == "within" and self.rng.random() < 0.5:
            parameters.update(CENTRE)
        if "lat" in parameters:
            parameters["order"] = self.rng.choice(["asc", "desc"])
        return route, parameters, ids

    def own_order(self, route, parameters, ids):
        """From a query with no filter and no list, which other tests check."""
        plain = {name: value for name, value in parameters.items()
                 if name not in ("ids", "exclude_ids", "q", "where")}
        return [each for each in self.all_pages(route, limit=1000, **plain) if each in ids]

    def test_pages_come_in_order_with_and_without_sort(self):
        for _ in range(70):
            route, parameters, ids = self.draw_route()
            expected = self.own_order(route, parameters, ids)
            self.assertEqual(set(expected), ids)
            sort = self.rng.choice(["v", "-v", "v", "-v", "v.x", "-v.x", "-n", None])
            if sort:
                parameters["sort"] = sort
                expected = [point["id"] for point in
                            brute_force.sorted_by(map(self.points.get, expected), sort)]
            limit = len(ids) // self.rng.choice([1, 9]) + 1
            self.assertEqual(self.all_pages(route, limit=limit, offset=2, **parameters),
                             expected[2:], (route, parameters))

    def test_counts_groups_grids_exports_and_deletes_agree(self):
        for _ in range(50):
            parameters, ids = self.draw()
            self.assertEqual(self.daemon.post("/v1/c/count", parameters).json["count"], len(ids))
            field, limit = self.rng.choice(["v", "v.x", "n"]), self.rng.choice([3, 1000])
            reply = self.daemon.post("/v1/c/count", parameters, by=field, limit=limit)
            self.assertEqual(reply.json["count"], len(ids))
            self.assertEqual(groups_in(reply),
                             brute_force.groups_by(map(self.points.get, ids), field)[:limit])
            self.assert_grid(parameters, ids)
            dry = self.daemon.request("DELETE", "/v1/c/points", parameters, dry_run="")
            self.assertEqual(self.ok(dry)["removed"], len(ids))
            if "bbox" in parameters:
                self.assertEqual(self.daemon.get("/v1/c/points", **parameters).ids, sorted(ids))

    def assert_grid(self, parameters, ids):
        grid = {"tier": 9, "projection": self.rng.choice(["z", "sinusoidal"])}
        cells, cursor = [], {}
        while cursor is not None:
            page = self.ok(self.daemon.post("/v1/c/grid", parameters, limit=40, **grid, **cursor))
            cells += page["cells"]
            cursor = page["next"] and {"cursor": page["next"]}
        others = [each for each in self.points if each not in ids]
        self.assertEqual(sum(cell["count"] for cell in cells), len(ids))
        self.assertEqual(cells, self.ok(self.daemon.post("/v1/c/grid", {"exclude_ids": others},
                                                         **grid))["cells"])

    def test_nearest_looks_ids_up_and_leaves_from_out(self):
        named = ["100", "200", "300", "650", "5", "25", "none", "200"]
        start = self.points["100"]
        expected = brute_force.closest_first(map(self.points.get, named[1:4]), start["lat"],
                                             start["lon"])
        reply = self.daemon.get("/v1/c/nearest", ids=named, explain="", **{"from": "100"})
        self.assertEqual(reply.ids, expected)
        self.assertEqual([step["name"] for step in reply.json["plan"]["steps"]], ["lookup"])
        self.assertLessEqual(reply.json["plan"]["rows"], 5)
        self.assertEqual(self.all_pages("nearest", k=1, ids=named, exclude_ids=expected[0],
                                        **{"from": "100"}), expected[1:])
        around = {"from": "100", "radius": "20000km", "exclude_ids": named}
        self.assertEqual(self.daemon.post("/v1/c/count", around).json["count"],
                         len(self.points) - 4)
        self.assertEqual(self.daemon.post("/v1/c/nearest", {**CENTRE, "ids": []}).ids, [])
        self.assertEqual(len(self.daemon.post("/v1/c/nearest", {**CENTRE, "ids": None}).ids), 10)

    def test_a_cursor_outlasts_its_point_whatever_the_value(self):
        ordered = brute_force.sorted_by(map(self.points.get, sorted(self.points)), "-v")
        ids, cursor = [], {}
        while cursor is not None:
            reply = self.daemon.get("/v1/c/points", sort="-v", limit=11, fields="", **cursor)
            ids += reply.ids
            self.ok(self.daemon.request("DELETE", f"/v1/c/points/{ids[-1]}"))
            self.assertLess(len(reply.headers.get("Link", "")), 2000)
            cursor = reply.json["next"] and {"cursor": reply.json["next"]}
        self.assertEqual(ids, [point["id"] for point in ordered])

    def test_a_cursor_is_tied_to_its_sort_and_lists(self):
        asked = {"sort": "n", "ids": ["50", "60", "70"], "exclude_ids": "70", "limit": 1}
        cursor = self.daemon.get("/v1/c/points", **asked).json["next"]
        self.ok(self.daemon.get("/v1/c/points", **{**asked, "ids": ["70", "60", "50", "50"]},
                                cursor=cursor))
        for change in {"sort": "-n"}, {"sort": "v"}, {"ids": ["50", "60"]}, {"exclude_ids": "60"}:
            self.assert_error(self.daemon.get("/v1/c/points", **{**asked, **change}, cursor=cursor),
                              400, "another query")

    def test_groups_in_each_format(self):
        groups = self.ok(self.daemon.get("/v1/c/count", by="v"))["groups"]
        self.assertEqual(self.daemon.get("/v1/c/count", by="v", format="geojson").json["groups"],
                         groups)
        lines = self.daemon.get("/v1/c/count", by="v", format="ndjson").text.splitlines()
        self.assertEqual(list(map(json.loads, lines)), groups)
        text = self.daemon.get("/v1/c/count", by="v", format="csv").text
        cells = ["" if group["value"] is None else group["value"].replace("=1", "'=1")
                 if isinstance(group["value"], str) else json.dumps(group["value"])
                 for group in groups]
        self.assertEqual(list(csv.reader(io.StringIO(text))), [["value", "count"]] + [
            [cell, str(group["count"])] for cell, group in zip(cells, groups)])

    def test_slips_are_named(self):
        circle = {**CENTRE, "radius": "250km"}
        for route, parameters, phrase in [
                ("radius", {**circle, "sort": "distance"}, 'value for "distance"'),
                ("radius", {**circle, "sort": "n", "order": "desc"}, "sort=-NAME"),
                ("count", {"by": "kind,n"}, "one property"), ("count", {"ids": "50,60"}, "repeat"),
                ("count", {"exclude_ids": "50,60"}, "repeat")]:
            [warning] = self.ok(self.daemon.get(f"/v1/c/{route}", **parameters))["warnings"]
            self.assertIn(phrase, warning)
        for route, parameters, phrase in [
                ("nearest", {**CENTRE, "sort": "n"}, "use radius"),
                ("count", {"by": " "}, "property"), ("count", {"group_by": "n"}, "mean by?"),
                ("points", {"orderBy": "n"}, "mean sort?"),
                ("radius", {**circle, "sort": "-"}, "property"),
                ("radius", {**circle, "sort": ["n", "v"]}, "more than once"),
                ("within", {**REGIONS[0], "sort": "n", "order": "desc"}, "sort=-NAME"),
                ("count", {"exclude_ids": "x" * 256}, "255 bytes")]:
            self.assert_error(self.daemon.get(f"/v1/c/{route}", **parameters), 400, phrase)

    def test_a_delete_keeps_what_it_was_told_to(self):
        for body, phrase in [({"exclude_ids": "50,60"}, "array"), ({"exclude_ids": []}, "empty"),
                             ({"exclude_ids": None}, "empty"), ({"exclude_ids": [None]}, "null")]:
            self.assert_error(self.daemon.request("DELETE", "/v1/c/points", body), 400, phrase)
        self.ok(self.daemon.request("DELETE", "/v1/c/points", {"exclude_ids": [50, "60", "a,b"]}))
        self.assertEqual(self.daemon.get("/v1/c/points").ids, ["50", "60"])


class Large(TestCase):
    def test_more_values_than_the_table_holds(self):
        daemon = self.serve("--write-memory", "64M")
        rng = random.Random(3)
        points = [{"lat": at / 10, "lon": 0, "properties": {
            "v": [rng.randrange(400000) for _ in range(500)] + [-1, -1]}} for at in range(300)]
        self.ok(daemon.request("PUT", "/v1/c", {"indexed_fields": []}))
        self.ok(daemon.post("/v1/c/points", points))
        expected = brute_force.groups_by(points, "v")
        self.assertGreater(len(expected), 1.5 * 65536)
        reply = daemon.get("/v1/c/count", by="v")
        self.assertEqual(groups_in(reply), expected[:1000])
        self.assertIn(f"of {len(expected)} groups", reply.json["warnings"][0])

    def test_a_long_sort_finds_its_page_through_the_index(self):
        daemon = self.serve()
        rng = random.Random(4)
        points = [{"id": f"{at:05}", "lat": 0, "lon": at / 1000, "properties": {
            "n": rng.choice([n, -n / 8, f"{n:06}", [n % 9000, -n], "n/a"]), "few": at % 3,
            "day": f"d{rng.randrange(9000):04}", "mixed": f"d{n}" if at % 39000 else -at}}
            for at, n in enumerate(rng.sample(range(40000), 40000), 1)]
        self.ok(daemon.post("/v1/c/points", points[:-500]))
        self.ok(daemon.post("/v1/c/points", points[-500:]))
        below = [point for point in points if point["properties"]["few"] < 2]
        for sort, where, is_indexed in [("n", [], True), ("-n", "few<2", True), ("day", [], True),
                                        ("-day", [], True), ("mixed", [], False),
                                        ("-few", [], False)]:
            expected = brute_force.sorted_by(below if where else points, sort)
            cursor = {}
            for start in 0, 10:
                reply = daemon.get("/v1/c/within", sort=sort, where=where, limit=10, explain="",
                                   **REGIONS[0], **cursor)
                self.assertEqual(reply.ids, [each["id"] for each in expected[start:start + 10]])
                cursor = {"cursor": reply.json["next"]}
            *steps, _ = reply.json["plan"]["steps"]
            self.assertEqual(sum(step["rows"] for step in steps) < 10000, is_indexed, sort)

    def test_lists_longer_than_a_piece(self):
        daemon = self.serve()
        self.ok(daemon.post("/v1/c/points", [{"id": at, "lat": at / 1000, "lon": 0, "odd": at % 2}
                                             for at in range(12000)]))
        page = daemon.get("/v1/c/points", sort="-odd")
        self.assertEqual(page.ids, sorted(map(str, range(1, 12000, 2)))[:1000])
        self.assertIn("only the first", page.json["warnings"][0])
        named = list(range(1000, 13000))
        self.assertEqual(self.ok(daemon.post("/v1/c/count", {"ids": named})), {"count": 11000})
        self.assertEqual(daemon.get("/v1/c/points", ids=named[:5000]).ids,
                         sorted(map(str, named[:5000])))
        removed = daemon.request("DELETE", "/v1/c/points",
                                 {"ids": named, "where": "odd=1", "exclude_ids": [1001]})
        self.assertEqual(self.ok(removed), {"removed": 5499})
