"""Request headers that change what a body or a URL means."""
import gzip

from tests.blackbox.probes import request_bytes
from tests.blackbox.support import TestCase, read_reply

ROWS = b"id,lat,lon\na,1,2\n"


class Headers(TestCase):
    def setUp(self):
        super().setUp()
        self.daemon = self.serve()

    def send(self, request):
        with self.daemon.connect() as sock:
            sock.sendall(request)
            return read_reply(sock)

    def test_the_tail_of_a_resumed_upload_is_refused(self):
        for part in "bytes 27-43/44", "bytes 0-16/44", "bytes 0-16/*", "bytes 0-99/100":
            reply = self.daemon.request("PUT", "/v1/c/points", ROWS, {"Content-Range": part})
            self.assert_error(reply, 400, part, "resumed")
        self.assert_error(self.daemon.get("/v1/c"), 404)
        whole = {"Content-Range": "bytes 0-16/17"}
        self.ok(self.daemon.request("PUT", "/v1/c/points", ROWS, whole))
        self.assertEqual(self.daemon.get("/v1/c/points", format="csv").body, ROWS)

    def test_a_transfer_coding_below_the_chunks_is_refused(self):
        body = gzip.compress(ROWS)
        chunks = b"%x\r\n%s\r\n0\r\n\r\n" % (len(body), body)
        for lines in ["br, chunked"], ["br", "chunked"]:
            headers = (f"Transfer-Encoding: {line}" for line in lines)
            head = request_bytes("POST", "/v1/c/points", *headers)
            self.assert_error(self.send(head + chunks), 400, '"br"')

    def test_an_absolute_target_names_the_host(self):
        self.assert_error(self.send(request_bytes("GET", "http://other.example/v1")), 403, "other")
        self.ok(self.send(b"GET http://localhost:1/v1?pretty HTTP/1.1\r\nHost: x.example\r\n\r\n"))
        self.assertEqual(self.send(request_bytes("GET", "http://localhost?a/b")).status, 200)

    def test_the_lines_of_a_list_count_together_within_bounds(self):
        self.ok(self.daemon.post("/v1/c/points", ROWS))
        reply = self.send(request_bytes("GET", "/v1/c/points", "Accept: text/csv", "Accept: a/b"))
        self.assertEqual(reply.body, ROWS)
        self.assert_error(self.send(request_bytes("GET", "/v1", *["Accept: a/b"] * 4000)), 431)
