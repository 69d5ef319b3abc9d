"""OGC API Features, and the absolute links that it shares with TileJSON."""
import urllib.parse

from .openapi import Document, each_object
from .support import TestCase
from .test_tiles import rows_read_by

ITEMS = "/ogc/collections/c/items"


def links_of(document):
    return {link["rel"]: link["href"] for link in document["links"]}


class Ogc(TestCase):
    def setUp(self):
        super().setUp()
        self.daemon = self.serve()
        self.ok(self.daemon.post("/v1/c/points", [
            {"id": f'a/é "{at}', "lat": at, "lon": 170 + at if at <= 10 else at - 190, "n": at % 2}
            for at in range(25)]))

    def follow(self, url):
        self.assertTrue(url.startswith(self.daemon.url), url)
        return self.daemon.get(url.removeprefix(self.daemon.url))

    def test_every_link_leads_to_its_type(self):
        waiting, seen = [self.ok(self.daemon.get("/ogc"))], set()
        while waiting:
            for link in (node for node in each_object(waiting.pop()) if "href" in node):
                reply = self.follow(link["href"])
                self.assertEqual(reply.headers["Content-Type"], link["type"], link)
                waiting += [] if link["href"] in seen else [self.ok(reply)]
                seen.add(link["href"])
        self.assertEqual({url.removeprefix(self.daemon.url + "/ogc") for url in seen}, {
            "", "/api", "/conformance", "/collections", "/collections/c", "/collections/c/items"})

    def test_the_definition_has_the_routes_and_parameters_of_the_daemon(self):
        definition = self.ok(self.daemon.get("/ogc/api"))
        self.assertEqual(definition["servers"], [{"url": self.daemon.url + "/ogc"}])
        whole = Document(self.ok(self.daemon.get("/openapi.json"))).operations
        self.assertEqual(
            {f"ogc_{name}": set(each.query)
             for name, each in Document(definition).operations.items()},
            {name: set(each.query) for name, each in whole.items() if name.startswith("ogc_")})

    def test_a_larger_limit_is_taken_as_the_documented_maximum(self):
        schema = self.ok(self.daemon.get("/ogc/api"))["components"]["parameters"]["limit"]["schema"]
        self.ok(self.daemon.post("/v1/c/points", "lat,lon\n" + "1,2\n" * schema["maximum"]))
        self.assertEqual(self.ok(self.daemon.get(ITEMS))["numberReturned"], schema["default"])
        for limit in schema["maximum"] + 1, 10**30:
            page = self.ok(self.daemon.get(ITEMS, limit=limit, fields=""))
            self.assertEqual(len(page["features"]), schema["maximum"])

    def test_pages_give_each_match_once(self):
        query = urllib.parse.urlencode(
            {"bbox": "175,0,-9,-170,90,9", "where": "n=1", "limit": 3, "offset": 1, "f": "json"})
        url, lats = f"{self.daemon.url}{ITEMS}?{query}", []
        while url:
            page = self.ok(self.follow(url))
            self.assertEqual((page.get("numberMatched"), page["numberReturned"]),
                             (None if lats else 8, len(page["features"])))
            lats += [feature["geometry"]["coordinates"][1] for feature in page["features"]]
            url = links_of(page).get("next")
        self.assertEqual(len(lats), 7)
        self.assertLess(set(lats), set(range(5, 20, 2)))
        self.assertEqual(len(set(lats)), 7)
        beyond = self.ok(self.daemon.get(ITEMS, offset=99))
        self.assertEqual((beyond["features"], beyond["numberReturned"]), ([], 0))

    def test_later_pages_do_not_count_the_matches_again(self):
        self.ok(self.daemon.post("/v1/c/points", "lat,lon,n\n" + "".join(
            f"{at / 1000},2,1\n" for at in range(20000))))
        first = self.ok(self.daemon.get(ITEMS, where="n=1", limit=10))
        before = rows_read_by(self.daemon)
        self.assertEqual(self.ok(self.follow(links_of(first)["next"]))["numberReturned"], 10)
        self.assertLess(rows_read_by(self.daemon) - before, 2000)
        first = self.ok(self.daemon.get(ITEMS))
        self.assertEqual(self.ok(self.follow(links_of(first)["next"]))["numberMatched"], 20025)

    def test_one_item_and_shapes(self):
        item = self.ok(self.daemon.get(f"{ITEMS}/" + urllib.parse.quote('a/é "3', safe="")))
        self.assertEqual((item["id"], item["properties"]), ('a/é "3', {"n": 1}))
        self.assertEqual(self.ok(self.follow(links_of(item)["self"])), item)
        self.assert_error(self.daemon.get(f"{ITEMS}/none"), 404, "none")
        self.ok(self.daemon.post("/v1/z/shapes", [
            {"id": at, "geometry": f"LINESTRING ({at} 0, 9 9)"} for at in range(3)]))
        page = self.ok(self.daemon.get("/ogc/collections/z/items", bbox="0.9,0,3,0.1", limit=1))
        rest = self.ok(self.follow(links_of(page)["next"]))
        self.assertEqual(sorted(each["geometry"]["coordinates"][0][0]
                                for each in page["features"] + rest["features"]), [1, 2])

    def test_shapes_do_not_jump_across_the_map(self):
        def lons_of(coordinates):
            first = coordinates[0]
            return list(map(lons_of, coordinates)) if isinstance(first, list) else first

        for text, lons in (
                ("LINESTRING (170 0, -175 1, -170 2, 160 3)", [170, 185, 190, 160]),
                ("LINESTRING (175 0, -160 1)", [-185, -160]),
                ("MULTIPOINT (350 0, 10 0, 180 0)", [-10, 10, 180]),
                ("POLYGON ((350 0, 355 0, 350 5, 350 0))", [[-10, -5, -10, -10]]),
                ("POLYGON ((150 0, -170 0, -170 9, 150 0), (-175 1, -172 1, -172 2, -175 1))",
                 [[150, 190, 190, 150], [185, 188, 188, 185]]),
                ("POLYGON ((-180 0, 180 0, 180 9, -180 9, -180 0))",
                 [[-180, 180, 180, -180, -180]]),
                ("POLYGON ((0 70, 120 70, -120 70, 0 70))", [[0, 120, -120, 0]]),
                ("LINESTRING (0 0, 170 0, -20 0, 150 0)", [0, 170, -20, 150])):
            self.ok(self.daemon.request("PUT", "/v1/z/shapes/s", {"geometry": text}))
            item = self.ok(self.daemon.get("/ogc/collections/z/items/s"))
            self.assertEqual(lons_of(item["geometry"]["coordinates"]), lons, text)

    def test_a_shifted_shape_keeps_all_else(self):
        line = {"type": "LineString", "coordinates": [[170, 0, 5], [-175, 1, 6]]}
        self.ok(self.daemon.post("/v1/z/shapes", [
            {"id": way, "geometry": line, "long_edges": way, "radius": 9, "n": 1}
            for way in ("short", "straight")]))
        page = self.ok(self.daemon.get("/ogc/collections/z/items"))
        wanted = {way: self.ok(self.daemon.get(f"/v1/z/shapes/{way}", format="geojson"))
                  for way in ("short", "straight")}
        wanted["short"]["geometry"]["coordinates"][1][0] = 185
        del wanted["short"]["long_edges"]
        self.assertEqual({each["id"]: each for each in page["features"]}, wanted)

    def test_extents_do_not_cross_longitude_180(self):
        self.ok(self.daemon.request("PUT", "/v1/empty"))
        full, empty = self.ok(self.daemon.get("/ogc/collections"))["collections"]
        self.assertEqual(full["extent"]["spatial"]["bbox"], [[-180, 0, 180, 24]])
        self.assertNotIn("extent", empty)
        self.assertEqual(self.ok(self.daemon.get("/ogc/collections/empty/items"))["features"], [])

    def test_any_datetime_matches_and_bad_parameters_are_named(self):
        for text in ("2030-01-31T12:00:00+01:00", "../2030-01-31", "2030-01-31T12:00:00Z/",
                     "2030-01-01T00:00:00/2031-01-01T00:00:00Z"):
            self.assertEqual(self.ok(self.daemon.get(ITEMS, datetime=text))["numberMatched"], 25)
        for name, text in (("datetime", "today"), ("datetime", "../.."), ("limit", "0"),
                           ("limit", "-1"), ("limit", ""), ("bbox", "1,2,3,4,5"), ("f", "html"),
                           ("bbox", "1,2,low,4,5,6"), ("unheard_of", "1")):
            self.assert_error(self.daemon.get(ITEMS, **{name: text}), 400, name)
        self.assert_error(self.daemon.post(ITEMS, {"lat": 1, "lon": 1}), 405)

    def test_links_are_those_that_a_proxy_names(self):
        headers = {"X-Forwarded-Proto": "https, http", "X-Forwarded-Host": "example.org:8443",
                   "X-Forwarded-Prefix": "/geo/"}
        self.assertEqual(links_of(self.ok(self.daemon.get("/ogc/", headers=headers)))["data"],
                         "https://example.org:8443/geo/ogc/collections")
        self.assertEqual(self.ok(self.daemon.get("/v1/c/tiles.json", headers=headers))["tiles"],
                         ["https://example.org:8443/geo/v1/c/tiles/{z}/{x}/{y}.mvt"])
        for name in headers:
            self.assert_error(self.daemon.get("/ogc", headers={name: '/a"b'}), 400, name)
