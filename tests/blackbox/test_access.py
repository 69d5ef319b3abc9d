"""Tokens, and what keeps other web sites away from a daemon without them."""
import signal

from tests.blackbox.probes import POINT, request_bytes
from tests.blackbox.support import TestCase, read_reply, wait_until, zgeo

READS = ["/v1", "/v1/c", "/v1/c/points", "/v1/c/points/a", "/v1/c/count", "/v1/c/grid?tier=1",
         "/v1/c/nearest?lat=0&lon=0", "/v1/c/radius?lat=0&lon=0&radius=1",
         "/v1/c/within?bbox=0,0,1,1", "/metrics"]
WRITES = [("POST", "/v1/c/points", POINT), ("PUT", "/v1/c/points", POINT),
          ("PUT", "/v1/c/points/a", POINT), ("PATCH", "/v1/c/points/a", POINT),
          ("GET", "/backup", None), ("DELETE", "/v1/c/points/a", None), ("PUT", "/v1/c", "{}"),
          ("DELETE", "/v1/c", None)]


def bearer(token):
    return {"Authorization": "Bearer " + token}


class Tokens(TestCase):
    def serve_with(self, *flags, **tokens):
        for kind, content in tokens.items():
            flags += (f"--{kind}-token-file", self.write_file(kind, content))
        return self.serve(*flags)

    def write_status(self, daemon, token):
        return daemon.request("PUT", "/v1/c/points/a", POINT, bearer(token)).status

    def reload(self, daemon, phrase):
        daemon.process.send_signal(signal.SIGHUP)
        wait_until(lambda: phrase in daemon.log, phrase)

    def test_each_route_needs_its_token(self):
        daemon = self.serve_with(read="reader\n", write="writer\n")
        self.assertEqual(self.write_status(daemon, "writer"), 200)
        for path in READS:
            with self.subTest(path):
                refusal = daemon.get(path)
                self.assert_error(refusal, 401, "read token")
                self.assertEqual(refusal.headers["WWW-Authenticate"], "Bearer")
                self.assertEqual(daemon.get(path, headers=bearer("reader")).status, 200)
                self.assertEqual(daemon.get(path, headers=bearer("writer")).status, 200)
        for write in WRITES:
            with self.subTest(write):
                self.assert_error(daemon.request(*write), 401, "write token")
                self.assert_error(daemon.request(*write, bearer("reader")), 403, "only reads")
                self.assertEqual(daemon.request(*write, bearer("writer")).status, 200)
        self.ok(daemon.get("/health"))
        self.ok(daemon.get("/ready"))

    def test_with_only_a_write_token_reads_are_open(self):
        daemon = self.serve_with(write="writer")
        self.assertEqual(self.write_status(daemon, "writer"), 200)
        self.assertEqual({daemon.get(path).status for path in READS}, {200})
        self.assertEqual({daemon.request(*write).status for write in WRITES}, {401})

    def test_with_only_a_read_token_nobody_writes(self):
        daemon = self.serve_with(read="reader")
        self.assertEqual({daemon.request(*write).status for write in WRITES}, {401})
        self.assert_error(daemon.post("/v1/c/points", POINT, headers=bearer("reader")), 403)

    def test_only_a_whole_token_counts(self):
        daemon = self.serve_with(write="\ufeff# the old one\r\nfirst\r\n\r\n  second  \r\n")
        for token in ["first", "second"]:
            self.assertEqual(self.write_status(daemon, token), 200)
        for token in ["", "firs", "firstfirst", "FIRST", "first second", "x" * 5000,
                      "# the old one"]:
            self.assertEqual(self.write_status(daemon, token), 401, token)
        for value, status in [("bearer  first", 200), ("Basic first", 401), ("first", 401)]:
            reply = daemon.post("/v1/c/points", POINT, headers={"Authorization": value})
            self.assertEqual(reply.status, status, value)

    def test_the_token_is_checked_before_the_body_is_read(self):
        daemon = self.serve_with(write="writer")
        for expect in [[], ["Expect: 100-continue"]]:
            with daemon.connect() as sock:
                sock.sendall(request_bytes("POST", "/v1/c/points", "Content-Length: 9999", *expect))
                self.assertTrue(sock.recv(4096).startswith(b"HTTP/1.1 401 "))

    def test_a_token_does_not_outlast_its_request_or_come_as_a_trailer(self):
        daemon = self.serve_with(write="writer")
        self.assertEqual(self.write_status(daemon, "writer"), 200)
        self.assert_error(daemon.request("DELETE", "/v1/c"), 401)
        with daemon.connect() as sock:
            sock.sendall(request_bytes("DELETE", "/v1/c", "Transfer-Encoding: chunked")
                         + b"0\r\nAuthorization: Bearer writer\r\n\r\n")
            self.assert_error(read_reply(sock), 401)

    def test_sighup_reloads_tokens_and_keeps_them_if_the_file_is_bad(self):
        daemon = self.serve_with(write="old")
        self.write_file("write", "new")
        self.reload(daemon, "reloaded the tokens")
        self.assertEqual([self.write_status(daemon, token) for token in ("old", "new")], [401, 200])
        self.write_file("write", "\n")
        self.reload(daemon, "keeping the old tokens")
        self.assertEqual([self.write_status(daemon, token) for token in ("", "new")], [401, 200])

    def test_tokens_are_never_logged_or_echoed(self):
        daemon = self.serve_with("--access-log", write="secret-right")
        self.assertEqual(self.write_status(daemon, "secret-right"), 200)
        refusal = daemon.get("/backup", headers=bearer("secret-wrong"), token="secret-misplaced")
        self.write_file("write", "secret-\x01")
        self.reload(daemon, "keeping the old tokens")
        self.assertIn("GET /backup 401", daemon.log)
        self.assertNotIn("secret", daemon.log + refusal.text)

    def test_systemd_credentials_are_tokens_unless_a_file_is_set(self):
        self.write_file("zgeo.write-token", "credential")
        env = {"CREDENTIALS_DIRECTORY": str(self.folder)}
        daemon = self.serve(env=env)
        self.assertEqual(self.write_status(daemon, "other"), 401)
        self.assertEqual(self.write_status(daemon, "credential"), 200)
        self.ok(daemon.get("/v1"))
        daemon.stop()
        daemon = self.serve("--write-token-file", self.write_file("write", "other"), env=env)
        self.assertEqual(self.write_status(daemon, "other"), 200)
        self.assertEqual(self.write_status(daemon, "credential"), 401)

    def test_a_bad_token_file_is_a_fault_in_the_settings(self):
        for path, phrase in [(self.folder / "missing", "No such file"), (self.folder, "directory"),
                             (self.write_file("empty", " \n"), "no token"),
                             (self.write_file("binary", b"a\n\xff"), "line 2")]:
            done = zgeo("serve", "--data", self.data, "--listen", "127.0.0.1:0",
                        "--write-token-file", path)
            self.assertEqual(done.returncode, 2, done.stderr)
            self.assertIn(phrase, done.stderr)

    def test_listening_beyond_loopback_needs_a_write_token_or_consent(self):
        everywhere = ("--listen", "0.0.0.0:0")
        for flags in [(), ("--read-token-file", self.write_file("read", "reader"))]:
            done = zgeo("serve", "--data", self.data, *everywhere, *flags)
            self.assertEqual(done.returncode, 2)
            self.assertIn("--write-token-file", done.stderr)
        self.assertFalse(self.data.exists())
        daemon = self.serve_with(*everywhere, write="writer")
        self.ok(daemon.get("/v1", headers={"Host": "geo.example.org"}))
        daemon.stop()
        self.ok(self.serve(*everywhere, "--allow-open-writes").post("/v1/c/points", POINT))


class Browsers(TestCase):
    def test_a_page_on_another_origin_can_neither_read_nor_write(self):
        daemon = self.serve()
        for origin in ["https://other.example", "null", "", "http://127.0.0.1:1",
                       daemon.url + ".other.example"]:
            for request in [("GET", "/v1", None), ("OPTIONS", "/v1/c/points", None), *WRITES]:
                reply = daemon.request(*request, {"Origin": origin})
                self.assert_error(reply, 403, "cors-origins")
                self.assertNotIn("Access-Control-Allow-Origin", reply.headers)
        self.assertEqual(self.ok(daemon.get("/v1")), {"collections": []})
        self.ok(daemon.post("/v1/c/points", POINT, headers={"Origin": daemon.url}))

    def test_a_name_that_was_pointed_at_this_machine_is_refused(self):
        daemon = self.serve("--allowed-hosts", "geo.example.org")
        for host in ["other.example:7380", "localhost.other.example", "127.0.0.1.other.example"]:
            headers = {"Host": host, "Origin": "http://" + host}
            self.assert_error(daemon.get("/v1", headers={"Host": host}), 403, "allowed-hosts")
            self.assert_error(daemon.post("/v1/c/points", POINT, headers=headers), 403)
            self.ok(daemon.get("/health", headers=headers))
        for host in ["localhost:7380", "LOCALHOST", "[::1]:7380", "127.0.0.1", "geo.example.org:8"]:
            self.ok(daemon.get("/v1", headers={"Host": host}))

    def test_a_token_vouches_for_any_host(self):
        daemon = self.serve("--write-token-file", self.write_file("write", "writer"))
        self.assert_error(daemon.get("/v1", headers={"Host": "proxy"}), 403)
        self.ok(daemon.get("/v1", headers={"Host": "proxy", **bearer("writer")}))

    def test_listed_origins_get_cors_headers_also_on_errors(self):
        origin = "https://maps.example.org"
        daemon = self.serve("--cors-origins", f"https://first.example, {origin}/")
        preflight = daemon.request("OPTIONS", "/v1/c/points/a", headers={"Origin": origin})
        self.assertIn("PATCH", preflight.headers["Access-Control-Allow-Methods"])
        self.assertIn("Authorization", preflight.headers["Access-Control-Allow-Headers"])
        replies = [preflight] + [daemon.get(path, headers={"Origin": origin})
                                 for path in ("/v1", "/v1/missing", "/nowhere")]
        self.assertEqual([reply.status for reply in replies], [204, 200, 404, 404])
        for reply in replies:
            self.assertEqual(reply.headers["Access-Control-Allow-Origin"], origin)
            self.assertEqual(reply.headers["Vary"], "Origin")
        self.assert_error(daemon.get("/v1", headers={"Origin": "http://maps.example.org"}), 403)

    def test_a_star_admits_every_origin_but_replaces_no_token(self):
        daemon = self.serve("--cors-origins", "*", "--write-token-file", self.write_file("w", "w"))
        headers = {"Origin": "https://other.example"}
        self.ok(daemon.get("/v1", headers=headers))
        self.assert_error(daemon.post("/v1/c/points", POINT, headers=headers), 401)
