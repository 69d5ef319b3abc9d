"""The syntax of the configuration file, and variables that name no setting."""
from .support import TestCase, zgeo

POINT = b'{"id":"a","lat":1,"lon":2}'


class ConfigurationFile(TestCase):
    def import_with(self, line):
        config = self.write_file("zgeo.conf", line + "\n")
        return zgeo("import", "--config", config, "c", "-", stdin=POINT, cwd=self.folder)

    def stores(self):
        return {str(file.parent.relative_to(self.folder)) for file in self.folder.rglob("data.mdb")}

    def serve_with(self, text):
        return self.serve("--config", self.write_file("zgeo.conf", text))

    def test_a_path_loses_its_quotes_and_comment_and_nothing_else(self):
        for value, directory in [
                ("a # big disk", "a"), ("b\t#big disk", "b"), ("c ; big disk", "c"), ("d #", "d"),
                ('"e"', "e"), ("'f' # it's big", "f"), ('"g # h ; i" ; "big"', "g # h ; i"),
                ('" j "', " j "), ("'k\"\\l'", 'k"\\l'), ("my big disk", "my big disk"),
                ("m#n;o", "m#n;o"), ("disk #2", "disk #2"), ("disk #3 # new", "disk #3"),
                ("ann's", "ann's"), ('"p" and "q"', '"p" and "q"'), ("r=s:t\r", "r=s:t")]:
            with self.subTest(value):
                before = self.stores()
                self.assertEqual(self.import_with(f"data = {value}").returncode, 0)
                self.assertEqual(self.stores() - before, {directory})

    def test_a_store_that_was_made_under_a_name_with_a_comment_stays_in_use(self):
        zgeo("import", "--data", self.folder / "a # big disk", "c", "-", stdin=POINT)
        self.assertIn("looks like quotes or a comment",
                      self.import_with("data = a # big disk").stderr)
        self.assertNotIn("looks like", self.import_with('data = "a # big disk"').stderr)
        self.assertEqual(self.stores(), {"a # big disk"})

    def test_free_text_and_urls_keep_their_hashes_and_quotes(self):
        url = "https://tiles.example/{z}/{x}/{y}.png?key=a;b#" + "c" * 500
        for credit in ["Map by #OpenMaps", "'s-Hertogenbosch", '"Atlas" by "Ann"']:
            with self.subTest(credit):
                daemon = self.serve_with(f"tile-url = {url} # ours\ntile-credit = {credit} # due\n")
                self.assertEqual(self.ok(daemon.get("/map/settings.json")),
                                 {"tile_url": url, "tile_credit": credit})
                daemon.stop()

    def test_numbers_switches_and_lists_take_comments_and_quotes(self):
        many = ", ".join(f"host{n}.example" for n in range(1000))
        daemon = self.serve_with(
            f"max-upload = '1 KiB' # small\naccess-log = true #for now\nnats = # none\n"
            f"allowed-hosts = {many} # not.example\n"
            "  allowed-hosts = \"a.example\", 'b.example'\n"
            "allowed-hosts = 'c.example, d.example'")
        for host in "host999", "a", "b", "c", "d":
            self.ok(daemon.get("/v1", headers={"Host": f"{host}.example"}))
        self.assert_error(daemon.get("/v1", headers={"Host": "not.example"}), 403)
        self.assert_error(daemon.post("/v1/c/points", "lat,lon\n" + "1,2\n" * 300), 413)

    def test_a_fault_is_named_with_its_line(self):
        for text, phrase in [('data = "a', 'line 1: the quote " is not closed'),
                             ("#" + "x" * 70000 + "\ndata", "line 2: expected name = value"),
                             ("data = " + "x" * 70000, "line 1: it is longer than 65536"),
                             ("\ndate = a", 'line 2: unknown setting "date"; did you mean data?')]:
            with self.subTest(phrase):
                done = self.import_with(text)
                self.assertEqual(done.returncode, 2)
                self.assertIn(phrase, done.stderr)
        self.assertEqual(self.stores(), set())


class Variables(TestCase):
    def import_with(self, **variables):
        return zgeo("import", "--data", self.data, "c", "-", stdin=POINT, env=variables)

    def test_an_unknown_variable_is_a_warning_that_hides_its_value(self):
        done = self.import_with(ZGEO_VERSION="s3cret", ZGEO_URL="http://localhost")
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertIn("warning: ignoring ZGEO_VERSION", done.stderr)
        self.assertNotRegex(done.stderr, "s3cret|ZGEO_URL")

    def test_a_variable_that_is_close_to_a_setting_is_an_error(self):
        for typed, meant in [("WRITE_TOKENFILE", "WRITE_TOKEN_FILE"), ("DAAT", "DATA"),
                             ("WRITE_TOKEN", "WRITE_TOKEN_FILE"), ("DATA_DIR", "DATA"),
                             ("NATS_URL", "NATS"), ("CONFIG_FILE", "CONFIG")]:
            with self.subTest(typed):
                done = self.import_with(**{f"ZGEO_{typed}": "x"})
                self.assertEqual(done.returncode, 2)
                self.assertIn(f"ZGEO_{typed} in the environment; did you mean ZGEO_{meant}?",
                              done.stderr)
