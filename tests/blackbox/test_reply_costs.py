"""Replies whose cost a client chooses: each is cheap, bounded, or made off the event loop."""
import http.client
import json
import socket
from pathlib import Path

from tests.blackbox.probes import metrics, places_csv, request_bytes
from tests.blackbox.support import TestCase, wait_until


def pool_sleeps(daemon):
    """How often the query pool's threads have gone to sleep: it rises after they get a task."""
    tasks = Path(f"/proc/{daemon.process.pid}/task").iterdir()
    lines = (line.split() for task in tasks if "query" in (task / "comm").read_text()
             for line in (task / "status").read_text().splitlines())
    return sum(int(words[1]) for words in lines if words[0] == "voluntary_ctxt_switches:")


class ReplyCosts(TestCase):
    def setUp(self):
        super().setUp()
        self.daemon = self.serve("--threads", 1)

    def put(self, point_id, properties, **members):
        body = {"lat": 1, "lon": 2, "properties": properties, **members}
        self.ok(self.daemon.request("PUT", f"/v1/c/points/{point_id}", body))

    def without_index(self):
        self.ok(self.daemon.request("PUT", "/v1/c", {"indexed_fields": []}))

    def from_the_pool(self, path, **parameters):
        before = pool_sleeps(self.daemon)
        reply = self.daemon.get(path, **parameters)
        self.assertEqual(reply.status, 200, reply.text)
        wait_until(lambda: pool_sleeps(self.daemon) > before, f"the pool to run {path}", 10)
        return reply

    def test_many_fields_of_a_wide_point(self):
        self.without_index()
        self.put("wide", {f"k{n}": 1 for n in range(80000)})
        names = [f"k{n}" for n in range(0, 80000, 80)]
        for path in "points/wide", "nearest":
            centre = {"lat": 1, "lon": 2} if path == "nearest" else {}
            reply = self.from_the_pool(f"/v1/c/{path}", fields=",".join(names), **centre).json
            self.assertEqual(list(reply.get("results", [reply])[0]["properties"]), names)

    def test_pretty_grows_a_deep_point_at_most_fivefold(self):
        self.without_index()
        deep = [1] * 400000
        for _ in range(58):
            deep = [deep]
        self.put("deep", {"a": deep})
        plain = self.daemon.get("/v1/c/points/deep")
        pretty = self.from_the_pool("/v1/c/points/deep", pretty=1)
        self.assertEqual(pretty.json, plain.json)
        self.assertLess(len(pretty.body), 5.1 * len(plain.body))

    def test_pretty_indents_usual_data_in_full(self):
        self.ok(self.daemon.post("/v1/c/points", places_csv(2000)))
        reply = self.daemon.get("/v1/c/grid", tier=6, format="geojson", pretty=1)
        self.assertTrue(reply.text == json.dumps(reply.json, indent=2) + "\n")

    def test_csv_with_a_column_for_each_row(self):
        points = [{"id": n, "lat": 1, "lon": 2, f"k{n}": 1} for n in range(600)]
        self.ok(self.daemon.post("/v1/c/points", points))
        reply = self.from_the_pool("/v1/c/within", bbox="0,0,3,3", format="csv", limit=599)
        self.assertEqual({line.count(",") for line in reply.text.splitlines()}, {2 + 599})
        self.assertEqual([len(reply.headers.get_all(name)) for name in ("Link", "Vary")], [1, 1])

    def test_a_long_geometry_in_the_url(self):
        self.put("a", {})
        ring = [[n / 1000, 0] for n in range(1500)] + [[9, 0], [0, 9]]
        geometry = json.dumps({"type": "Polygon", "coordinates": [ring]})
        self.assertEqual(self.from_the_pool("/v1/c/within", geometry=geometry).ids, ["a"])
        self.assertEqual(self.daemon.get("/v1/c/points", geometry=geometry).ids, ["a"])

    def test_metrics_of_many_collections(self):
        for n in range(501):
            self.ok(self.daemon.request("PUT", f"/v1/c{n}"))
        text = self.from_the_pool("/metrics").text
        self.assertEqual((text.count("\nzgeo_points{"), text.count("\nzgeo_connections ")),
                         (501, 1))

    def test_a_list_of_collections_with_huge_settings_comes_only_in_pages(self):
        for n in range(10):
            self.ok(self.daemon.request("PUT", f"/v1/c{n}", {"indexed_fields": ["x" * 8000000]}))
        self.assert_error(self.daemon.get("/v1"), 400, "limit")
        page = self.ok(self.daemon.get("/v1", limit=100))
        rest = self.ok(self.daemon.get("/v1", cursor=page["next"]))
        self.assertEqual([len(each["collections"]) for each in (page, rest)], [9, 1])

    def test_an_export_of_a_small_box_reads_few_rows(self):
        self.ok(self.daemon.post("/v1/c/points", places_csv(20000)))
        expected = sorted(self.daemon.get("/v1/c/within", bbox="0,0,10,10").ids)
        before = metrics(self.daemon)["zgeo_rows_read_total"]
        self.assertEqual(self.daemon.get("/v1/c/points", bbox="0,0,10,10").ids, expected)
        rows = metrics(self.daemon)["zgeo_rows_read_total"] - before
        self.assertTrue(10 < len(expected) <= rows < 1000, rows)

    def test_a_piece_of_an_export_tests_no_more_large_points_than_it_sends(self):
        points = [{"id": f"p{n:02}", "lat": 1, "lon": 2, "t": "word " * 20000} for n in range(30)]
        self.ok(self.daemon.post("/v1/c/points", points))
        before = metrics(self.daemon)["zgeo_rows_read_total"]
        self.assertEqual(self.daemon.get("/v1/c/points", q="word").ids, [p["id"] for p in points])
        # The metric is taken with the first piece, which three such points fill.
        self.assertEqual(metrics(self.daemon)["zgeo_rows_read_total"] - before, 3)

    def export_csv_around(self, write):
        """The export is far larger than the sockets' buffers, so `write` lands in its middle."""
        with socket.socket() as sock:
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            sock.connect(("127.0.0.1", self.daemon.port))
            sock.sendall(request_bytes("GET", "/v1/c/points?format=csv"))
            response = http.client.HTTPResponse(sock)
            response.begin()
            write()
            return response.read().decode()

    def test_a_csv_export_never_drops_a_late_column_in_silence(self):
        self.without_index()
        self.ok(self.daemon.post("/v1/c/points", places_csv(3000, text="x" * 5000)))
        text = self.export_csv_around(lambda: self.put("z1", {"name": "known", "empty": None}))
        self.assertTrue(text.endswith("z1,1,2,known,\n"))
        for column, write in [("late", lambda: self.put("z2", {"late": 1})),
                              ("expires_at", lambda: self.put("z3", {}, ttl=3600))]:
            self.assertRaises(http.client.IncompleteRead, self.export_csv_around, write)
            self.assertIn(f'no column for "{column}"', self.daemon.log)
