"""Each limit takes what is just inside it, and refuses the rest with a JSON error."""
import json
import math

from tests.blackbox import lmdb_file
from tests.blackbox.probes import (POINT, SLOW_QUERY, places_csv, readable, request_bytes,
                                   wait_for_metric)
from tests.blackbox.support import TestCase, read_reply, zgeo

KIB = 1024
MIB = 1024 * KIB


def nested(depth):
    return "[" * depth + "]" * depth


class Limits(TestCase):
    def serve_a_point(self, *flags):
        daemon = self.serve(*flags)
        self.ok(daemon.request("PUT", "/v1/c/points/a", POINT))
        return daemon

    def reply_to(self, daemon, sent):
        with daemon.connect() as sock:
            sock.sendall(sent)
            return read_reply(sock)

    def test_url(self):
        daemon = self.serve_a_point()
        url = "/v1/c/count?".ljust(64 * KIB, "&")
        self.ok(daemon.get(url))
        self.assert_error(daemon.get(url + "&"), 414, "65536")
        self.assert_error(self.reply_to(daemon, b"GET /" + b"a" * MIB), 414)
        self.assert_error(self.reply_to(daemon, b"GET /" + "é".encode() * 64 * KIB), 414)

    def test_headers_trailers_and_empty_lines(self):
        daemon = self.serve()
        self.ok(daemon.get("/health?".ljust(64 * KIB, "&"), headers={"Cookie": "a" * 63 * KIB}))
        self.assert_error(daemon.get("/health", headers={"Cookie": "a" * 65 * KIB}), 431, "65536")
        chunked = request_bytes("POST", "/v1/c/points", "Transfer-Encoding: chunked")
        for start, filler in [(b"GET /health HTTP/1.1\r\n", b"A: b\r\n"), (b"", b"\r\n"),
                              (chunked + b"0\r\n", b"A: b\r\n"), (chunked + b"1;", b"aa")]:
            self.assert_error(self.reply_to(daemon, start + filler * 128 * KIB), 431)

    def test_a_body_is_refused_by_its_announced_size(self):
        daemon = self.serve("--max-upload", "1MiB")
        for method, path, most in [("POST", "/v1/c/points", MIB),
                                   ("PUT", "/v1/c/points/a", 8 * MIB),
                                   ("POST", "/v1/c/within", 32 * MIB)]:
            sent = request_bytes(method, path, f"Content-Length: {most + 1}")
            self.assert_error(self.reply_to(daemon, sent), 413, str(most))
        self.ok(daemon.post("/v1/c/points", json.dumps(POINT).ljust(MIB)))

    def test_a_client_that_sends_too_much_anyway_still_gets_the_refusal(self):
        daemon = self.serve("--max-upload", "100KiB")
        body = places_csv(1000) * 100
        self.assert_error(daemon.post("/v1/c/points", body), 413)
        self.assert_error(daemon.post("/v1/c/points", iter([body])), 413)
        self.assert_error(daemon.get("/v1/c"), 404)

    def test_size_of_a_point(self):
        daemon = self.serve()
        fitting = "a" * (MIB - len('{"text":""}'))
        self.ok(daemon.request("PUT", "/v1/c/points/a", {**POINT, "text": fitting}))
        for method, path, body in [("PUT", "/v1/c/points/b", {**POINT, "text": fitting + "a"}),
                                   ("POST", "/v1/c/points", {**POINT, "text": fitting + "a"}),
                                   ("PATCH", "/v1/c/points/a", {"more": 1})]:
            self.assert_error(daemon.request(method, path, body), 413)
        self.assertEqual(self.ok(daemon.get("/v1/c/points/a"))["properties"], {"text": fitting})
        self.ok(daemon.request("PUT", "/v1/c/points/" + "i" * 255, POINT))
        self.assert_error(daemon.request("PUT", "/v1/c/points/" + "i" * 256, POINT), 400, "255")

    def test_json_depth(self):
        daemon = self.serve()
        self.ok(daemon.post("/v1/c/points", '{"lat":1,"lon":2,"deep":%s}' % nested(60)))
        for depth in (65, 100000):
            for method, path in [("POST", "points"), ("PUT", "points/a"), ("PATCH", "points/a"),
                                 ("POST", "count")]:
                body = '{"lat":1,"lon":2,"deep":%s}' % nested(depth)
                self.assert_error(daemon.request(method, "/v1/c/" + path, body), 400, "64")

    def test_polygon_vertices(self):
        daemon = self.serve_a_point()
        ring = [[round(60 * math.cos(n / 1592), 4), round(60 * math.sin(n / 1592), 4)]
                for n in range(10000)]
        area = {"type": "Polygon", "coordinates": [ring + ring[:1]]}
        self.assertEqual(self.ok(daemon.post("/v1/c/count", area)), {"count": 1})
        too_many = '{"type":"Polygon","coordinates":[[%s[0,0]]]}' % ("[0,0],[0,1],[1,1]," * 333334)
        self.assert_error(daemon.post("/v1/c/count", too_many), 413, "1000000")

    def test_a_query_body_of_countless_small_values(self):
        daemon = self.serve_a_point()
        for item, count in [("{},", 100000), ("[],", 2000000), ("0,", 4000001)]:
            self.assert_error(daemon.post("/v1/c/count", '{"q":[%s0]}' % (item * count)), 413)

    def test_words_filters_and_page_size(self):
        daemon = self.serve_a_point()
        for most, parameters in [
                (64, lambda count: {"q": " ".join(f"w{n}" for n in range(count))}),
                (64, lambda count: {"where": [f"f{n}=1" for n in range(count)]}),
                (4096, lambda count: {"where": "f=" + "|".join(map(str, range(count)))}),
                (1024, lambda count: {"fields": ",".join(f"f{n}" for n in range(count))}),
                (100000, lambda count: {"limit": count}),
                (1000000, lambda count: {"offset": count})]:
            self.ok(daemon.get("/v1/c/nearest", **POINT, **parameters(most)))
            refusal = daemon.get("/v1/c/nearest", **POINT, **parameters(most + 1))
            self.assert_error(refusal, 400, str(most))

    def test_query_time(self):
        daemon = self.serve("--query-timeout", "1ms")
        self.ok(daemon.post("/v1/places/points", places_csv(20000)))
        refusal = daemon.get(SLOW_QUERY)
        self.assert_error(refusal, 503, "query-timeout")
        self.assertEqual(refusal.json["error"]["code"], "query_timeout")
        self.assertEqual(len(daemon.get("/v1/places/nearest", **POINT).ids), 10)

    def test_queued_writes(self):
        zgeo("import", "--data", self.data, "c", "-", stdin=b"lat,lon\n1,2").check_returncode()
        daemon = self.serve("--max-queued", "1")
        sockets = [self.enterContext(daemon.connect()) for _ in range(4)]
        with lmdb_file.holding_writes(self.data):
            for sock in sockets:
                sock.sendall(request_bytes("POST", "/v1/c/points", body=b'{"lat":1,"lon":2}'))
            refused = readable(sockets)[0]
            refusal = read_reply(refused)
            self.assert_error(refusal, 503, "max-queued")
            self.assertEqual(refusal.headers["Retry-After"], "1")
        statuses = [read_reply(sock).status for sock in sockets if sock is not refused]
        self.assertIn(200, statuses)
        self.assertEqual(self.ok(daemon.get("/v1/c"))["count"], 1 + statuses.count(200))
        self.ok(daemon.post("/v1/c/points", POINT))

    def test_buffered_memory(self):
        daemon = self.serve("--max-buffered", "100KiB")
        self.ok(daemon.post("/v1/c/points", places_csv(9000)))
        with daemon.connect() as hoarder:
            hoarder.sendall(request_bytes("POST", "/v1/c/points", body=b" " * 200 * KIB)[:-1])
            wait_for_metric(daemon, "zgeo_buffered_bytes", lambda held: held > 100 * KIB)
            self.assert_error(daemon.get("/v1/c/nearest", **POINT, k=5000), 503, "max-buffered")
            self.assert_error(daemon.post("/v1/c/points", places_csv(9000)), 503, "max-buffered")
            self.ok(daemon.get("/v1/c/nearest", **POINT))
            self.ok(daemon.post("/v1/c/points", POINT))
        wait_for_metric(daemon, "zgeo_buffered_bytes", lambda held: held == 0)
        self.assertEqual(len(daemon.get("/v1/c/nearest", **POINT, k=5000).ids), 5000)
