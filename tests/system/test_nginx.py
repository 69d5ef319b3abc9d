"""conf/nginx.conf in a real nginx, with only its addresses and paths changed."""
import contextlib
import http.client
import re
import shutil
import ssl
import subprocess

from tests.blackbox.fences import CIRCLE, INSIDE, OUTSIDE, SERVER_SENT, Stream
from tests.blackbox.probes import POINT, places_csv, read_to_end, request_bytes
from tests.blackbox.support import ROOT, TIMEOUT_S, Client, TestCase, wait_until, zgeo
from tests.system.installed import accepts, free_port, run

NAME = "geo.example.org"
NGINX = shutil.which("nginx") or "/usr/sbin/nginx"


class Nginx(TestCase):
    def write_configuration(self, port, daemon):
        site = (ROOT / "conf/nginx.conf").read_text()
        site = site.replace("listen 443", f"listen 127.0.0.1:{port}")
        site = re.sub(r"/etc/ssl/\w+", str(self.folder), site.replace(":7380", f":{daemon.port}"))
        folders = "".join(f"{use}_temp_path {self.folder}/temp;"
                          for use in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
        return self.write_file("nginx.conf", f"""
            daemon off; master_process off; pid {self.folder}/pid; events {{}}
            http {{ access_log off; {folders} {site} }}""")

    def setUp(self):
        super().setUp()
        daemon = self.serve("--write-token-file", self.write_file("token", "writer"),
                            "--allowed-hosts", NAME)
        port, certificate = free_port(), self.folder / f"{NAME}.pem"
        run("openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", f"/CN={NAME}",
            "-addext", "subjectAltName=IP:127.0.0.1", "-out", certificate,
            "-keyout", self.folder / f"{NAME}.key").check_returncode()
        nginx = self.enterContext(subprocess.Popen(
            [NGINX, "-e", "stderr", "-c", self.write_configuration(port, daemon)]))
        self.addCleanup(nginx.terminate)
        wait_until(lambda: accepts(port), "nginx")
        self.client = Client(port)
        self.connect = lambda: http.client.HTTPSConnection(
            "127.0.0.1", port, timeout=TIMEOUT_S,
            context=ssl.create_default_context(cafile=certificate))
        self.client.connection = self.connect()
        self.addCleanup(self.client.close)
        self.own_page = {"Host": f"{NAME}:{port}", "Origin": f"https://{NAME}:{port}"}
        self.writer = {**self.own_page, "Authorization": "Bearer writer"}

    def test_large_uploads_and_downloads_pass(self):
        upload = places_csv(9000, filler="." * 200)
        for body in (upload, iter([upload])):
            self.ok(self.client.post("/v1/c/points", body, headers=self.writer))
        exported = self.client.get("/v1/c/points", format="ndjson", headers=self.own_page)
        self.assertEqual(len(exported.text.splitlines()), 9000)
        self.data.with_name("copy").mkdir()
        self.write_file("copy/data.mdb", self.client.get("/backup", headers=self.writer).body)
        self.assert_store_is_sound(self.folder / "copy")

    def test_an_import_checks_the_certificate(self):
        words = ["import", "--url", f"https://127.0.0.1:{self.client.connection.port}", "c",
                 self.write_file("places.csv", places_csv(9000, filler="." * 200))]
        variables = {"ZGEO_TOKEN": "writer", "CURL_CA_BUNDLE": ""}
        self.assertRegex(zgeo(*words, env=variables).stderr, "certificate.*nothing was stored")
        variables["CURL_CA_BUNDLE"] = str(self.folder / f"{NAME}.pem")
        self.assertIn("9000 added", zgeo(*words, env=variables).stdout)

    def test_a_batch_passes_without_the_write_token(self):
        self.ok(self.client.post("/v1/c/points", POINT, headers=self.writer))
        centres = places_csv(9000, filler="." * 200)
        for body in (centres, iter([centres])):
            reply = self.client.request("PUT", "/v1/c/nearest/batch", body, self.own_page,
                                        format="csv")
            self.assertEqual([line.split(",")[0] for line in reply.text.splitlines()[1:]],
                             [f"p{n}" for n in range(9000)])

    def test_the_longest_url_passes_with_its_link_header(self):
        self.ok(self.client.post("/v1/c/points", [POINT, POINT], headers=self.writer))
        url = "/v1/c/nearest?lat=0&lon=0&k=1&where=a!=".ljust(64 * 1024, ">")
        sock = self.client.connection.sock  # http.client cannot read so long a header
        sock.sendall(request_bytes("GET", url, "Connection: close"))
        reply = read_to_end(sock)
        self.assertEqual(reply[:12], b"HTTP/1.1 200")
        self.assertGreater(len(re.search(rb"\nLink: <(.*)>", reply).group(1)), 190000)

    def test_absolute_links_lead_through_the_proxy(self):
        headers = {**self.own_page, "X-Forwarded-Host": "other.example", "X-Forwarded-Prefix": "/x"}
        landing = self.ok(self.client.get("/ogc", headers=headers))
        self.assertEqual(landing["links"][0]["href"], self.own_page["Origin"] + "/ogc")

    def test_streams_of_events_pass_unbuffered(self):
        self.ok(self.client.request("PUT", "/v1/c/fences/f", CIRCLE, self.writer))
        plain, server_sent = (self.enterContext(contextlib.closing(
            Stream(None, "/v1/c/events?follow", {**self.own_page, **accept}, self.connect())))
            for accept in ({}, SERVER_SENT))
        self.assertEqual(server_sent.message()["id"], "0")
        for seq, place in enumerate([INSIDE, OUTSIDE], 1):
            self.ok(self.client.request("PUT", "/v1/c/points/v", place, self.writer))
            self.assertEqual((plain.event()["seq"], server_sent.message()["id"]), (seq, str(seq)))

    def test_ids_and_the_checks_of_access_pass_unchanged(self):
        written = self.client.request("PUT", "/v1/c/points/a%2F%2Fb%3F", POINT, self.writer)
        self.assertEqual(self.ok(written)["id"], "a//b?")
        self.ok(self.client.get("/v1/c", headers=self.own_page))
        self.assert_error(self.client.request("DELETE", "/v1/c", headers=self.own_page), 401)
        for foreign in ({"Origin": "https://other.example"}, {"Host": "other.example"}):
            self.assert_error(self.client.get("/v1/c", headers={**self.own_page, **foreign}), 403)
