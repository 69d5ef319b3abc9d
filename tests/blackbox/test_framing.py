"""HTTP as it comes over the wire: well-formed in every way that is allowed, and malformed."""
import json
import socket

from tests.blackbox.probes import places_csv, read_to_end, request_bytes, split_replies
from tests.blackbox.support import TestCase, read_reply

HEALTH = request_bytes("GET", "/health")
CHUNKED_POST = request_bytes("POST", "/v1/c/points", "Transfer-Encoding: chunked")
BODY = '{"id":"a","lat":50.94,"lon":6.96,"name":"Köln"}'.encode()

MALFORMED = {
    "no method": b"/health HTTP/1.1\r\n\r\n",
    "binary": bytes(range(255, -1, -1)),
    "TLS": b"\x16\x03\x01\x02\x00\x01\x00\x01\xfc\x03\x03",
    "HTTP/0.9": b"GET /health\r\n\r\n",
    "HTTP/2": b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n",
    "a proxy request": b"CONNECT localhost:1 HTTP/1.1\r\n\r\n",
    "a space in the URL": request_bytes("GET", "/v1/c/count?q=new york"),
    "a NUL in the URL": request_bytes("GET", "/health\0"),
    "a bare CR after the request line": b"GET /health HTTP/1.1\rHost: localhost\r\n\r\n",
    "a bare CR after a header": request_bytes("GET", "/health", "A: b\rContent-Length: 0"),
    "a bare CR after the head": b"GET /health HTTP/1.1\r\nHost: localhost\r\n\rX",
    "a bare CR after a chunk's size": CHUNKED_POST + b"2\rX{}\r\n0\r\n\r\n",
    "a space before a colon": request_bytes("GET", "/health", "Content-Length : 0"),
    "a header without a colon": request_bytes("GET", "/health", "Nothing"),
    "two hosts": request_bytes("GET", "/health", "Host: localhost"),
    "two lengths": request_bytes("POST", "/v1/c/points", "Content-Length: 1", body=b"{}"),
    "a negative length": request_bytes("POST", "/v1/c/points", "Content-Length: -1"),
    "a length beyond 64 bits": request_bytes("POST", "/v1/c/points", "Content-Length: " + "9" * 20),
    "a length and chunks": request_bytes("POST", "/v1/c/points", "Transfer-Encoding: chunked",
                                         body=b"0\r\n\r\n"),
    "an unknown coding": request_bytes("POST", "/v1/c/points", "Transfer-Encoding: other") + BODY,
    "a bad chunk size": CHUNKED_POST + b"zz\r\n",
    "a chunk that is too long": CHUNKED_POST + b"1\r\n{}\r\n0\r\n\r\n",
}


def in_chunks(body, size):
    pieces = [body[at:at + size] for at in range(0, len(body), size)]
    return b"".join(b"%x;note=1\r\n%s\r\n" % (len(piece), piece) for piece in pieces)


class Framing(TestCase):
    def setUp(self):
        super().setUp()
        self.daemon = self.serve()

    def send_and_half_close(self, sent):
        with self.daemon.connect() as sock:
            sock.sendall(sent)
            sock.shutdown(socket.SHUT_WR)
            return read_to_end(sock)

    def replies_until_closed(self, sent):
        with self.daemon.connect() as sock:
            sock.sendall(sent)
            return split_replies(read_to_end(sock))

    def test_a_connection_outlasts_errors_until_it_is_asked_to_close(self):
        with self.daemon.connect() as sock:
            for method, path, status in [("GET", "/health", 200), ("GET", "/nowhere", 404),
                                         ("DELETE", "/health", 405), ("GET", "/v1?x=1", 400)]:
                sock.sendall(request_bytes(method, path))
                self.assertEqual(read_reply(sock).status, status)
            sock.sendall(request_bytes("GET", "/health", "Connection: close") + HEALTH)
            [reply] = split_replies(read_to_end(sock))
            self.assertEqual(reply.headers["Connection"], "close")

    def test_pipelined_requests_are_answered_in_order_and_see_earlier_writes(self):
        sent = b"".join(
            request_bytes("PUT", "/v1/c/points/a", body=b'{"lat":%d,"lon":0}' % lat)
            + request_bytes("GET", "/v1/c/points") + request_bytes("GET", "/v1/c/points/a") * 70
            for lat in range(8))
        replies = split_replies(self.send_and_half_close(sent))
        self.assertEqual([reply.status for reply in replies], [200] * 8 * 72)
        self.assertEqual([reply.json["lat"] for at, reply in enumerate(replies) if at % 72 > 1],
                         [lat for lat in range(8) for _ in range(70)])

    def test_a_request_may_come_byte_by_byte(self):
        sent = (b"\r\n" + CHUNKED_POST + in_chunks(BODY, 7) + b"0\r\nTrailer: x\r\n\r\n"
                + request_bytes("GET", "/v1/c/count?q=Köln", "Connection: close"))
        with self.daemon.connect() as sock:
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            for at in range(len(sent)):
                sock.sendall(sent[at:at + 1])
                self.daemon.get("/health")  # gives the daemon time to read the byte alone
            written, counted = split_replies(read_to_end(sock))
        self.assertEqual((self.ok(written)["added"], self.ok(counted)), (1, {"count": 1}))

    def test_head_has_the_headers_of_get_and_no_body(self):
        self.ok(self.daemon.post("/v1/c/points", places_csv(5000)))
        for path in ["/health", "/v1/c/points/p1", "/v1/missing", "/v1/c/points", "/backup"]:
            with self.subTest(path):
                whole = self.daemon.get(path)
                received = self.send_and_half_close(request_bytes("HEAD", path) + HEALTH)
                head, rest = received.split(b"\r\n\r\n", 1)
                self.assertTrue(head.startswith(b"HTTP/1.1 %d " % whole.status))
                for name in {"Content-Type", "Content-Length"} & set(whole.headers):
                    self.assertIn(f"{name}: {whole.headers[name]}", head.decode().split("\r\n"))
                self.assertEqual([reply.status for reply in split_replies(rest)], [200])

    def test_a_chunked_body_may_be_larger_than_what_is_kept_in_memory(self):
        sent = CHUNKED_POST + in_chunks(places_csv(9000), 1001) + b"0\r\n\r\n" + HEALTH
        written, health = split_replies(self.send_and_half_close(sent))
        self.assertEqual((self.ok(written)["added"], health.status), (9000, 200))

    def test_a_client_that_expects_100_continue_is_invited(self):
        with self.daemon.connect() as sock:
            sock.sendall(request_bytes("POST", "/v1/c/points", "Expect: 100-Continue",
                                       f"Content-Length: {len(BODY)}"))
            self.assertEqual(sock.recv(4096), b"HTTP/1.1 100 Continue\r\n\r\n")
            sock.sendall(BODY)
            self.assertEqual(self.ok(read_reply(sock))["added"], 1)

    def test_a_half_closed_client_gets_all_of_a_long_reply(self):
        self.ok(self.daemon.post("/v1/c/points", places_csv(9000)))
        [reply] = split_replies(
            self.send_and_half_close(request_bytes("GET", "/v1/c/points?format=ndjson")))
        self.assertEqual(reply.headers["Transfer-Encoding"], "chunked")
        self.assertEqual(len(reply.text.splitlines()), 9000)

    def test_a_body_that_is_cut_short_stores_nothing(self):
        for sent in [request_bytes("POST", "/v1/c/points", body=BODY + b"\n")[:-1],
                     CHUNKED_POST + in_chunks(BODY, 100)]:
            self.assertEqual(self.send_and_half_close(sent), b"")
        self.assert_error(self.daemon.get("/v1/c"), 404)

    def test_http_1_0_closes_unless_asked_and_gets_no_chunks(self):
        self.ok(self.daemon.post("/v1/c/points", places_csv(5000)))
        kept, closed = self.replies_until_closed(
            b"GET /health HTTP/1.0\r\nConnection: keep-alive\r\n\r\nGET /v1/c HTTP/1.0\r\n\r\n")
        self.assertEqual(kept.headers["Connection"], "keep-alive")
        self.assertEqual(self.ok(closed)["count"], 5000)
        [streamed] = self.replies_until_closed(
            b"GET /v1/c/points?format=json HTTP/1.0\r\nConnection: keep-alive\r\n\r\n")
        self.assertNotIn("Transfer-Encoding", streamed.headers)
        self.assertEqual(len(streamed.ids), 5000)

    def test_raw_utf8_and_brackets_work_in_a_url(self):
        sent = (request_bytes("PUT", "/v1/c/points/東京", body=BODY.replace(b'"id":"a",', b""))
                + request_bytes("GET", '/v1/c/nearest?from=東京&q=Köln&where=n>1&where=a="|{}')
                + request_bytes("GET", "http://localhost/v1/c/count?q=Köln"))
        written, found, counted = split_replies(self.send_and_half_close(sent))
        self.assertEqual(self.ok(written)["id"], "東京")
        self.assertEqual((found.ids, self.ok(counted)), ([], {"count": 1}))

    def test_an_offer_to_upgrade_is_declined(self):
        offer = ("Connection: Upgrade, HTTP2-Settings", "Upgrade: h2c")
        sent = (request_bytes("GET", "/health", *offer)
                + request_bytes("POST", "/v1/c/points", *offer, body=BODY) + HEALTH)
        self.assertEqual([reply.status for reply in split_replies(self.send_and_half_close(sent))],
                         [200] * 3)

    def test_malformed_http_gets_one_json_error_and_the_connection_ends(self):
        for name, sent in MALFORMED.items():
            with self.subTest(name):
                first, refusal = self.replies_until_closed(HEALTH + sent + HEALTH)
                self.ok(first)
                self.assert_error(refusal, 400)
                self.assertEqual(refusal.json["error"]["code"], "bad_request")
        self.assertEqual(self.ok(self.daemon.get("/v1")), {"collections": []})

    def test_the_body_of_a_refused_request_is_never_taken_for_a_request(self):
        hidden = request_bytes("PUT", "/v1/c/points/a", body=BODY)
        [refusal] = self.replies_until_closed(request_bytes("POST", "/nowhere", body=hidden))
        self.assert_error(refusal, 404)
        self.assert_error(self.daemon.get("/v1/c"), 404)

    def test_bytes_that_are_not_utf8_still_give_valid_json(self):
        for url in [b"/\xff\xfe", b"/v1/%ff", b"/v1/c/count?q=\xc3", b"/v1/c/points/%00%ff"]:
            [reply] = split_replies(self.send_and_half_close(b"GET %s HTTP/1.1\r\n\r\n" % url))
            self.assertIn(reply.status, (400, 404))
            self.assertIn("error", json.loads(reply.body.decode()))
