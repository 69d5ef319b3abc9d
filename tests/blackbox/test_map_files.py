"""The map page as HTTP sees it. What it does in a browser is tested in tests/browser."""
from tests.blackbox.support import ROOT, TestCase

PAGE = ROOT / "server" / "map"


def policy_of(reply):
    directives = [text.split() for text in reply.headers["Content-Security-Policy"].split(";")]
    return {name: sources for name, *sources in directives}


class MapFilesTest(TestCase):
    def test_every_file_is_built_in_and_needs_no_token(self):
        daemon = self.serve("--read-token-file", self.write_file("read", "0123456789abcdef"))
        self.assertEqual(daemon.get("/", from_a_link=1).body, (PAGE / "index.html").read_bytes())
        for pattern, media_type in [("js/*", "text/javascript"), ("*.css", "text/css"),
                                    ("*.svg", "image/svg+xml")]:
            for path in PAGE.glob(pattern):
                reply = daemon.get(f"/map/{path.relative_to(PAGE)}")
                self.assertEqual(reply.body, path.read_bytes(), path)
                self.assertEqual(reply.headers.get_content_type(), media_type)
        self.assertIn("leaflet-pane", daemon.get("/map/leaflet.js").text)
        for name in "assets.c", "js", "../api/openapi.json":
            self.assert_error(daemon.get(f"/map/{name}"), 404, "no file")

    def test_the_policy_allows_nothing_foreign_but_images_from_the_tile_server(self):
        for url, origins in [("https://tiles.example:8443/a/{z}/{x}/{y}.png?key=1",
                              ["https://tiles.example:8443"]),
                             ("http://{s}.tiles.example/{z}/{x}/{y}", ["http://a.tiles.example"]),
                             ("/tiles/{z}/{x}/{y}.png", []), ("", []),
                             ("https://x; script-src */{z}", []), ("https://*/{z}", [])]:
            with self.subTest(url):
                daemon = self.serve("--tile-url", url, "--tile-credit", 'by "us"')
                policy = policy_of(daemon.get("/"))
                settings = self.ok(daemon.get("/map/settings.json"))
                daemon.stop()
                self.assertEqual(settings, {"tile_url": url, "tile_credit": 'by "us"'})
                self.assertEqual(policy.pop("img-src"), ["'self'", *origins])
                self.assertEqual(policy["default-src"], ["'none'"])
                self.assertEqual({source for sources in policy.values() for source in sources},
                                 {"'self'", "'none'"})
