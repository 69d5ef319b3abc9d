"""ETags, If-Match and If-None-Match."""
import threading
from concurrent.futures import ThreadPoolExecutor

from tests.blackbox.support import Client, TestCase

POINT = "/v1/c/points/a"
PLACE = {"lat": 1, "lon": 2}
WRONG = '"0123456789abcdef"'


class Conditions(TestCase):
    def setUp(self):
        super().setUp()
        self.daemon = self.serve("--cors-origins", "https://app.example")
        self.etag = self.daemon.request("PUT", POINT, {**PLACE, "free": True}).headers["ETag"]

    def send(self, method, header, value, path=POINT, body=PLACE, **parameters):
        body = None if method in ("GET", "HEAD", "DELETE") else body
        return self.daemon.request(method, path, body, {header: value}, **parameters)

    def test_the_etag_follows_the_point_and_survives_a_restart(self):
        seen = [self.etag]
        for change in {"lat": 3}, {"free": False}, {"ttl": 1000}:
            seen.append(self.daemon.request("PATCH", POINT, change).headers["ETag"])
            self.assertEqual(self.daemon.get(POINT).headers["ETag"], seen[-1])
        self.assertEqual(len(set(seen)), 4)
        self.daemon.stop()
        self.assertEqual(self.serve().get(POINT).headers["ETag"], seen[-1])

    def test_a_failed_condition_changes_nothing(self):
        for method in "PUT", "PATCH", "DELETE":
            for header, value in [("If-Match", WRONG), ("If-Match", '"other"'),
                                  ("If-None-Match", "*"), ("If-None-Match", self.etag)]:
                reply = self.send(method, header, value)
                self.assert_error(reply, 412, header)
                self.assertEqual(reply.json["error"]["code"], "precondition_failed")
            for path in "/v1/c/points/none", "/v1/none/points/a":
                self.assert_error(self.send(method, "If-Match", "*", path), 412)
        self.assertEqual(self.daemon.get(POINT).headers["ETag"], self.etag)
        self.assertEqual([(each["name"], each["count"])
                          for each in self.ok(self.daemon.get("/v1"))["collections"]], [("c", 1)])

    def test_a_condition_that_holds_lets_the_write_through(self):
        self.ok(self.send("PUT", "If-None-Match", "*", "/v1/new/points/a"))
        self.ok(self.send("PATCH", "If-None-Match", "*", "/v1/c/points/b", upsert=""))
        self.ok(self.send("PATCH", "If-None-Match", WRONG))
        etag = self.send("PUT", "If-Match", self.etag).headers["ETag"]
        self.ok(self.send("DELETE", "If-Match", etag))
        self.assert_error(self.daemon.get(POINT), 404)

    def test_a_write_takes_the_etag_however_it_was_read(self):
        bare = self.etag.strip('"')
        tags = ["*", bare, f"W/{self.etag}", f'"{bare}-gzip"', f'"x", {WRONG},{self.etag}']
        tags += [self.daemon.get(POINT, format=name, fields="").headers["ETag"]
                 for name in ("json", "geojson", "ndjson", "csv")]
        for tag in tags:
            self.ok(self.send("PATCH", "If-Match", tag))

    def test_a_header_that_cannot_be_read_is_refused(self):
        for header in "If-Match", "If-None-Match":
            for value in "", "undefined", '"open', ",".join([WRONG] * 9):
                self.assert_error(self.send("DELETE", header, value), 400, header)
        self.ok(self.daemon.get(POINT))

    def test_an_unchanged_point_is_a_304_in_the_same_format_only(self):
        for method in "GET", "HEAD":
            reply = self.send(method, "If-None-Match", f"W/{self.etag}")
            self.assertEqual((reply.status, reply.body, reply.headers["ETag"]),
                             (304, b"", self.etag))
            self.assertEqual(reply.headers.get_all("Vary"), ["Origin", "Accept"])
        table = self.send("GET", "If-None-Match", self.etag, format="csv")
        self.assertEqual(table.status, 200)
        self.assertEqual(
            self.send("GET", "If-None-Match", table.headers["ETag"], format="csv").status, 304)
        self.ok(self.daemon.request("PATCH", POINT, {"lat": 5}))
        self.assertEqual(self.ok(self.send("GET", "If-None-Match", self.etag))["lat"], 5)
        self.assert_error(self.send("GET", "If-Match", self.etag), 412)

    def test_writes_of_many_points_refuse_conditions(self):
        for header in "If-Match", "If-None-Match":
            for method in "POST", "PUT", "PATCH", "DELETE":
                self.assert_error(self.send(method, header, "*", "/v1/c/points"), 400, header)

    def test_a_collection_matches_the_star_if_it_exists(self):
        described = self.ok(self.daemon.get("/v1/c"))
        for settings in None, {"indexed_fields": []}, {"time_field": "seen"}:
            self.assert_error(self.send("PUT", "If-None-Match", "*", "/v1/c", settings), 412)
            self.assert_error(self.send("PUT", "If-Match", "*", "/v1/none", settings), 412)
        self.assert_error(self.send("DELETE", "If-Match", self.etag, "/v1/c"), 412)
        self.assert_error(self.send("DELETE", "If-None-Match", "*", "/v1/c"), 412)
        self.assertEqual(self.ok(self.daemon.get("/v1"))["collections"], [described])
        self.ok(self.send("PUT", "If-None-Match", "*", "/v1/new", None))
        self.ok(self.send("PUT", "If-Match", "*", "/v1/c", {"indexed_fields": []}))
        self.ok(self.send("DELETE", "If-Match", "*", "/v1/c"))

    def test_a_browser_may_send_the_conditions_and_read_the_etag(self):
        origin = {"Origin": "https://app.example"}
        allowed = self.daemon.request("OPTIONS", POINT, headers=origin).headers
        self.assertIn("*", allowed["Access-Control-Allow-Headers"].split(", "))
        for more in {}, {"If-None-Match": self.etag}, {"If-Match": WRONG}:
            reply = self.daemon.get(POINT, headers={**origin, **more})
            self.assertEqual(reply.headers["Access-Control-Expose-Headers"], "*")

    def test_one_of_many_clients_gets_the_courier(self):
        rivals = 16
        start = threading.Barrier(rivals)

        def claim(job, etag):
            client = Client(self.daemon.port)
            start.wait()
            status = client.request("PATCH", POINT, {"job": job}, {"If-Match": etag}).status
            client.close()
            return status

        with ThreadPoolExecutor(rivals) as pool:
            for first in range(0, 10 * rivals, rivals):
                etag = self.daemon.get(POINT).headers["ETag"]
                statuses = list(pool.map(claim, range(first, first + rivals), [etag] * rivals))
                self.assertEqual(sorted(statuses), [200] + [412] * (rivals - 1))
                self.assertEqual(self.daemon.get(POINT).json["properties"]["job"],
                                 first + statuses.index(200))


class ThroughRebuilds(TestCase):
    def test_a_point_too_large_for_the_write_memory_is_checked_too(self):
        daemon = self.serve("--write-memory", "64KiB")
        large = {**PLACE, "text": "word " * 50000}
        etag = daemon.request("PUT", POINT, large, {"If-None-Match": "*"}).headers["ETag"]
        self.assertEqual(daemon.get(POINT).headers["ETag"], etag)
        for method in "PUT", "PATCH":
            for condition in {"If-Match": WRONG}, {"If-None-Match": "*"}:
                self.assert_error(daemon.request(method, POINT, large, condition), 412)
        etag = daemon.request("PATCH", POINT, {"lat": 3}, {"If-Match": etag}).headers["ETag"]
        self.ok(daemon.request("DELETE", POINT, None, {"If-Match": etag}))
