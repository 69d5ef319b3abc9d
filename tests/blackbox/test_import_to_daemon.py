"""`zgeo import` while a daemon runs, by its directory or by --url."""
import json
import os
import pty
import socket
import subprocess

from tests.blackbox import test_import
from tests.blackbox.support import BINARY, TestCase, environment, wait_until, zgeo
from tests.blackbox.test_import import CSV, ONE_BAD_ROW, many_rows

SHAPES = "\n".join(map(json.dumps, [
    {"id": "long", "geometry": "LINESTRING (-170 0, 170 0)", "long_edges": "straight"},
    {"id": "short", "geometry": "LINESTRING (-170 0, 170 0)"},
    {"id": "circle", "lat": 1, "lon": 2, "radius": "1.5km", "properties": {"radius": "own"}},
    {"id": "heights", "geometry": "GEOMETRYCOLLECTION (POINT Z (1 2 3.25), POINT (190 4))"}]))


class SameAsWithoutDaemon(TestCase):
    def test_the_report_and_the_result_are_the_same(self):
        daemon = self.serve()
        places = {"direct": ["--data", self.folder / "direct"], "url": ["--url", daemon.url]}
        awkward = test_import.RoundTripTest.AWKWARD.replace(',"ttl":3600.5', "")
        for collection, flags, contents in [
                ("c", [], [CSV, "id,lat,lon\na,0,0\nz,3,4\n"]),
                ("c", [], ["id,lat,lon\nnew,1,2\n", ONE_BAD_ROW]),
                ("c", ["--on-error", "skip", "--dry-run"], [ONE_BAD_ROW]),
                ("c", ["--replace"], [awkward, CSV]),
                ("c", [], ["id,lat,lon\n"]),
                ("c", ["--no-header", "--lon=1", "--lat=2", "--id=3", "--crs=27700"],
                 ["4e5;2e5;g"]),
                ("s", ["--shapes"], [SHAPES])]:
            files = [self.write_file(f"{n}.txt", content) for n, content in enumerate(contents)]
            with self.subTest(contents):
                direct, sent = (zgeo("import", *place, collection, *flags, *files)
                                for place in places.values())
                self.assertEqual((sent.returncode, sent.stdout, sent.stderr),
                                 (direct.returncode, direct.stdout, direct.stderr))
                stored = zgeo("export", *places["direct"], collection).stdout
                self.assertTrue(stored)
                self.assertEqual(zgeo("export", "--data", self.data, collection).stdout, stored)

    def test_a_large_input_without_ids(self):
        daemon = self.serve()
        done = zgeo("import", "--url", f"localhost:{daemon.port}/v1/", "c", "-",
                    stdin=many_rows(50000).replace(b"id", b"name", 1), cwd=self.folder)
        self.assertEqual(done.stdout, "c: 50000 added, 0 updated, 0 skipped\n", done.stderr)
        self.assertEqual(os.listdir(self.folder), ["data"])

    def test_an_empty_tmpdir_counts_as_none(self):
        done = zgeo("import", "--url", self.serve().url, "c", "-", stdin=many_rows(50000),
                    env={"TMPDIR": ""})
        self.assertEqual(done.stdout, "c: 50000 added, 0 updated, 0 skipped\n", done.stderr)

    def test_progress_shows_on_a_terminal(self):
        self.serve()
        screen, terminal = pty.openpty()
        with subprocess.Popen([BINARY, "import", "--data", self.data, "c",
                               self.write_file("a.csv", many_rows(40000))],
                              stdout=terminal, stderr=terminal, env=environment()):
            shown = b""
            while b"updated" not in shown:
                shown += os.read(screen, 4096)
        os.close(screen)
        os.close(terminal)
        self.assertRegex(shown.decode(), r"\rsending +\[#* *\] +\d+%")


class FindingTheDaemon(TestCase):
    def send(self, *flags, **options):
        return zgeo("import", *flags, "c", "-", **{"stdin": CSV.encode(), **options})

    def assert_fails(self, done, status, phrase):
        self.assertEqual(done.returncode, status, done.stderr)
        self.assertIn(phrase, done.stderr)
        self.assertNotIn("secret", done.stderr)

    def test_the_daemon_that_holds_the_directory_is_reached_without_a_proxy(self):
        daemon = self.serve()
        closed = self.enterContext(socket.socket())
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        done = self.send("--data", self.data, env={"http_proxy": address, "no_proxy": ""})
        self.assertIn(f"through the daemon at {daemon.url}\n", done.stderr)
        self.assertEqual(daemon.get("/v1/c/points").ids, ["a", "b"])
        self.assert_fails(self.send("--url", address), 1, "nothing was stored")

    def test_an_address_that_was_left_behind_is_not_followed(self):
        other = self.serve(data=self.folder / "other")
        self.data.mkdir()
        address = self.write_file("data/address", f"127.0.0.1:{other.port}\n")
        with subprocess.Popen([BINARY, "import", "--data", self.data, "c", "-"], env=environment(),
                              stdin=subprocess.PIPE, stderr=subprocess.DEVNULL):
            wait_until(lambda: not address.exists(), "the first import to take the directory")
            self.assert_fails(self.send("--data", self.data), 1, "in use")
        self.assertEqual(other.get("/v1/c").status, 404)

    def test_tokens_come_from_a_file_a_variable_or_the_settings(self):
        tokens = self.write_file("tokens", "# ours\nsecret-1\nsecret-2\n")
        url = ["--url", self.serve("--write-token-file", tokens).url]
        settings = {"ZGEO_WRITE_TOKEN_FILE": str(tokens)}
        for flags, variables in [([*url, "--token-file", tokens], {"ZGEO_TOKEN": "secret-0"}),
                                 (url, {"ZGEO_TOKEN": "secret-2\n"}),
                                 (["--data", self.data], settings)]:
            done = self.send(*flags, env=variables)
            self.assertEqual(done.returncode, 0, done.stderr)
        self.assert_fails(self.send(*url, env=settings), 1, "needs a token; give")
        self.assert_fails(self.send(*url, env={"ZGEO_TOKEN": "secret-0"}, stdin=many_rows(50000)),
                          1, "refuses this token")
        self.assert_fails(self.send(*url, env={"ZGEO_TOKEN": "secret\r\nX: y"}), 2, "printable")

    def test_a_bad_url_is_not_repeated(self):
        for url in ("http://me:secret@localhost", "localhost/?token=secret", "file:///secret",
                    "localhost:secret", "localhost/v1/secret/points", ""):
            self.assert_fails(self.send("--url", url), 2, "--url")

    def test_a_refusal_is_passed_on(self):
        daemon = self.serve("--max-upload", "1MiB")
        self.assert_fails(self.send("--url", daemon.url, stdin=many_rows(50000)), 1, "answers 413")
        self.ok(daemon.request("PUT", "/v1/c", {"kind": "shapes"}))
        self.assert_fails(self.send("--url", daemon.url), 1, "answers 409")
