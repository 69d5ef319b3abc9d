"""Replies in gzip."""
import gzip
import random
import zlib

from tests.blackbox.support import TestCase

GZIP = {"Accept-Encoding": "gzip"}
EVERYWHERE = {"bbox": "-180,-90,180,90"}


class Compression(TestCase):
    def setUp(self):
        super().setUp()
        self.daemon = self.serve()
        rng = random.Random(8)
        self.points = [{"id": at, "lat": rng.uniform(-80, 80), "lon": rng.uniform(-170, 170),
                        "name": f"Café {at}", "noise": rng.randbytes(40).hex()}
                       for at in range(4000)]
        self.ok(self.daemon.request("PUT", "/v1/c", {"indexed_fields": []}))
        self.ok(self.daemon.post("/v1/c/points", self.points))

    def assert_packs(self, method, path, body=None, **parameters):
        """The packed reply is one gzip member that holds the plain one."""
        plain = self.daemon.request(method, path, body, **parameters)
        packed = self.daemon.request(method, path, body, GZIP, **parameters)
        self.assertEqual((plain.status, packed.status), (200, 200))
        self.assertEqual(packed.headers.get_all("Content-Encoding"), ["gzip"], (path, parameters))
        self.assertNotIn("Content-Encoding", plain.headers)
        reader = zlib.decompressobj(wbits=31)
        self.assertTrue(reader.decompress(packed.body) == plain.body, (path, parameters))
        self.assertEqual((reader.eof, reader.unused_data), (True, b""))
        self.assertLess(len(packed.body), 0.6 * len(plain.body))
        for name in "Content-Type", "Vary", "Link":
            self.assertEqual(packed.headers.get_all(name), plain.headers.get_all(name))
        self.assertEqual(plain.headers["Vary"].count("Accept-Encoding"), 1)
        return packed

    def test_pages_streams_and_batches_in_every_format(self):
        for name in "json", "geojson", "ndjson", "csv":
            for limit in 100, 400, 3000:
                self.assert_packs("GET", "/v1/c/within", format=name, limit=limit, **EVERYWHERE)
            for reply in (self.assert_packs("GET", "/v1/c/points", format=name, pretty=""),
                          self.assert_packs("POST", "/v1/c/nearest/batch", self.points[:1000],
                                            format=name, k=3)):
                self.assertEqual(reply.headers["Transfer-Encoding"], "chunked")
        for path in "/openapi.json", "/map/leaflet.js":
            self.assert_packs("GET", path)

    def test_small_replies_errors_and_backups_are_left_alone(self):
        for path in ("/v1/c/nearest?lat=0&lon=0", "/v1/c/points?where=name=none", "/v1/none/points",
                     "/backup"):
            reply = self.daemon.get(path, headers=GZIP)
            self.assertNotIn("Content-Encoding", reply.headers)
            self.assertNotIn("Accept-Encoding", reply.headers.get("Vary", ""))

    def test_the_header_is_weighed(self):
        for value, is_packed in [
                ("gzip, deflate, br", True), ("br;q=1.0, GZip ;q=0.001", True), ("x-gzip", True),
                ("*", True), ("identity, gzip", True), ("gzip;q=0.5, identity;q=0.4", True),
                ("*;q=0, gzip", True), ("", False), ("br, zstd", False), ("gzip;q=0", False),
                ("gzip;q=0.000, *", False), ("*;q=0", False), ("gzip;q=0.5, identity", False),
                ("gzip;q=0.5, *", False), ("gzipped", False), (",;,=;q", False)]:
            reply = self.daemon.get("/v1/c/points", limit=100, headers={"Accept-Encoding": value})
            self.assertEqual(reply.headers["Content-Encoding"] == "gzip", is_packed, value)

    def test_head_has_the_headers_of_get(self):
        for path in "/v1/c/points?limit=100", "/v1/c/points?limit=3000", "/v1/c/points":
            head, get = (self.daemon.request(method, path, headers=GZIP)
                         for method in ("HEAD", "GET"))
            del head.headers["Date"], get.headers["Date"]
            self.assertEqual(head.headers.items(), get.headers.items())

    def test_a_packed_point_has_a_tag_of_its_own_that_conditions_take(self):
        path = "/v1/c/points/long"
        self.ok(self.daemon.request("PUT", path, {"lat": 1, "lon": 1, "text": "word " * 9000}))
        for name in "json", "csv":
            plain_tag = self.daemon.get(path, format=name).headers["ETag"]
            tag = self.assert_packs("GET", path, format=name).headers["ETag"]
            self.assertEqual(tag, plain_tag[:-1] + '-gzip"')
            for headers, expected in (GZIP, tag), ({}, plain_tag):
                reply = self.daemon.get(path, format=name,
                                        headers={**headers, "If-None-Match": tag})
                self.assertEqual((reply.status, reply.headers["ETag"]), (304, expected))
                self.assertEqual(reply.headers.get_all("Vary"), ["Accept, Accept-Encoding"])
                self.assertNotIn("Content-Encoding", reply.headers)
        self.ok(self.daemon.request("PATCH", path, {"lat": 2}, {"If-Match": tag}))
        self.assert_error(self.daemon.request("PATCH", path, {"lat": 3}, {"If-Match": tag}), 412)

    def test_pipelined_replies_and_http_1_0(self):
        paths = ["/v1/c/points?limit=100", "/v1/c/count", "/v1/c/points?limit=900", "/v1/c/points"]
        with self.daemon.connect() as sock, sock.makefile("rb") as stream:
            sock.sendall("".join(f"GET {path} HTTP/1.0\r\nConnection: keep-alive\r\n"
                                 "Accept-Encoding: br\r\nAccept-Encoding: gzip\r\n\r\n"
                                 for path in paths).encode())
            for path in paths:
                lines = iter(stream.readline, b"\r\n")
                headers = dict(line.strip().partition(b": ")[::2] for line in lines)
                body = stream.read(int(headers.get(b"Content-Length", -1)))
                unpacked = body if path == "/v1/c/count" else gzip.decompress(body)
                self.assertTrue(unpacked == self.daemon.get(path).body, path)
