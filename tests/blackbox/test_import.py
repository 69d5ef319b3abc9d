"""Files in through the command and through HTTP, and out again. The reader's many spellings are
tested in tests/unit/import."""
import gzip
import json
import subprocess

from tests.blackbox.support import BINARY, TIMEOUT_S, TestCase, environment, wait_until, zgeo

POINTS = [
    {"id": "a", "lat": 48.8584, "lon": 2.2945, "properties": {"name": "Café", "zip": "00501"}},
    {"id": "b", "lat": -33.5, "lon": -70.25, "properties": {"name": "x, y", "zip": "10001"}},
]
CSV = 'id,name,lat,lon,zip\na,Café,48.8584,2.2945,00501\nb,"x, y",-33.5,-70.25,10001\n'
SPREADSHEET = ("ID;name;Breitengrad;Längengrad;zip\r\n"
               "a;Café;48,8584;2,2945;00501\r\nb;x, y;33°30'S;−70,25;10001\r\n")
GEOJSON = json.dumps({"type": "FeatureCollection", "features": [
    {"type": "Feature", "id": point["id"], "properties": point["properties"],
     "geometry": {"type": "Point", "coordinates": [point["lon"], point["lat"]]}}
    for point in POINTS]}, indent=2)
FILES = {
    "csv": CSV.encode(),
    "windows-1252": CSV.encode("cp1252"),
    "utf-16": SPREADSHEET.encode("utf-16"),
    "csv.gz": gzip.compress(CSV.encode()),
    "json": json.dumps(POINTS).encode(),
    "ndjson": "\n".join(map(json.dumps, POINTS)).encode(),
    "geojson": GEOJSON.encode(),
    "geojson.gz": gzip.compress(GEOJSON.encode()),
}
ONE_BAD_ROW = "id,lat,lon\nc,1,2\nd,north,4\ne,5,6\n"
BAD_ROW_MESSAGE = 'line 3, column 2 "lat": lat must be a number of degrees, got "north"'


def points_of(ndjson):
    """Numbers with a fraction stay text, so that a changed spelling shows."""
    points = (json.loads(line, parse_float=str) for line in ndjson.split("\n") if line)
    return sorted(points, key=lambda point: point["id"])


EXPECTED = points_of(FILES["ndjson"].decode())


def many_rows(count):
    rows = (f"p{n},{n % 170 - 85}.{n},{n % 350 - 175}.{n}\n" for n in range(count))
    return ("id,lat,lon\n" + "".join(rows)).encode()


class ImportCase(TestCase):
    def run_import(self, content, *flags, collection="c"):
        path = self.write_file("input", content)
        return zgeo("import", "--data", self.data, *flags, collection, path)

    def load(self, content, *flags, **options):
        done = self.run_import(content, *flags, **options)
        self.assertEqual(done.returncode, 0, done.stderr)
        return done

    def export(self, collection="c", form="ndjson"):
        done = zgeo("export", "--data", self.data, collection, "--format", form)
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout

    def stored(self, collection="c"):
        return points_of(self.export(collection))


class CommandTest(ImportCase):
    def test_every_format_gives_the_same_points(self):
        for name, content in FILES.items():
            with self.subTest(name):
                self.load(content, collection=name)
                self.assertEqual(self.stored(name), EXPECTED)

    def test_standard_input_may_be_large_and_gzipped(self):
        done = zgeo("import", "--data", self.data, "c", "-", stdin=gzip.compress(many_rows(50000)))
        self.assertIn("50000 added", done.stdout, done.stderr)
        self.assertEqual(len(self.stored()), 50000)

    def test_it_says_which_columns_it_used_and_what_it_guessed(self):
        clean = self.load(CSV).stderr
        self.assertIn('lat from column 3 "lat"', clean)
        self.assertNotIn("warning", clean)
        self.assertIn("Windows-1252", self.load(FILES["windows-1252"]).stderr)

    def test_flags_reach_the_reader(self):
        content = "東京^1113194.9079^0^t\n".encode("shift_jis")
        self.load(content, "--no-header", "--separator", "^", "--encoding", "shift_jis",
                  "--crs", "EPSG:3857", "--lon", 2, "--lat", 3, "--id", 4)
        self.assertEqual(self.stored(),
                         [{"id": "t", "lat": 0, "lon": 10, "properties": {"column_1": "東京"}}])

    def test_a_bad_row_in_any_file_stores_nothing(self):
        self.load(CSV)
        good = self.write_file("good.csv", "id,lat,lon\nz,1,2\n")
        bad = self.write_file("bad.csv", ONE_BAD_ROW)
        done = zgeo("import", "--data", self.data, "c", good, bad)
        self.assertEqual(done.returncode, 1)
        self.assertIn(f"bad.csv: {BAD_ROW_MESSAGE}", done.stderr)
        self.assertEqual(self.stored(), EXPECTED)

    def test_skipping_stores_the_rest_and_lists_the_bad_row(self):
        done = self.load(ONE_BAD_ROW, "--on-error", "skip")
        self.assertIn("2 added, 0 updated, 1 skipped", done.stdout)
        self.assertIn(BAD_ROW_MESSAGE, done.stderr)
        self.assertEqual([point["id"] for point in self.stored()], ["c", "e"])

    def test_a_dry_run_stores_nothing(self):
        self.assertIn("2 added", self.load(CSV, "--dry-run").stdout)
        self.assertFalse(self.data.exists())
        self.load(CSV)
        done = self.load("id,lat,lon\na,1,2\nz,3,4\n", "--dry-run")
        self.assertIn("1 added, 1 updated", done.stdout)
        self.assertEqual(self.stored(), EXPECTED)

    def test_repeated_ids_are_counted_and_missing_ones_generated(self):
        done = self.load("id,lat,lon\na,1,2\na,3,4\n,5,6\n,5,6\n")
        self.assertIn("1 point has a repeated id", done.stderr)
        self.assertEqual(sorted(point["lat"] for point in self.stored()), [3, 5, 5])


class KilledImportTest(ImportCase):
    ROWS = 400000

    def start_import(self):
        process = subprocess.Popen([BINARY, "import", "--data", self.data, "c", "-"],
                                   stdin=subprocess.PIPE, stdout=subprocess.DEVNULL,
                                   stderr=subprocess.DEVNULL, env=environment())
        self.addCleanup(process.stdin.close)
        self.addCleanup(process.wait, TIMEOUT_S)
        self.addCleanup(process.kill)
        process.stdin.write(many_rows(self.ROWS))
        process.stdin.flush()
        return process

    def blocks_on_disk(self):
        return sum(path.stat().st_blocks for path in self.data.iterdir())

    def test_killed_while_reading(self):
        self.load(CSV)
        process = self.start_import()
        process.kill()
        process.wait()
        self.assertEqual(self.stored(), EXPECTED)
        self.assert_store_is_sound()

    def test_killed_while_storing(self):
        self.load(CSV)
        blocks = self.blocks_on_disk()
        process = self.start_import()
        process.stdin.close()
        wait_until(lambda: self.blocks_on_disk() > blocks + 1000, "the store to grow")
        process.kill()
        process.wait()
        stored = self.stored()
        if len(stored) != len(EXPECTED) + self.ROWS:  # the commit may have won the race
            self.assertEqual(stored, EXPECTED)
        self.assert_store_is_sound()
        self.assertIn("1 added", self.load("id,lat,lon\nz,1,2\n").stdout)


class UploadTest(ImportCase):
    def setUp(self):
        super().setUp()
        self.daemon = self.serve()

    def upload(self, content, collection="c", **parameters):
        return self.daemon.request("PUT", f"/v1/{collection}/points", content, **parameters)

    def test_every_format_gives_the_same_points(self):
        for name, content in FILES.items():
            with self.subTest(name):
                self.assertEqual(self.ok(self.upload(content, name))["added"], 2)
                self.assertEqual(self.stored(name), EXPECTED)

    def test_curl_uploads_a_file_or_a_pipe(self):
        path = self.write_file("many.csv", many_rows(50000))
        for name, source in (("file", path), ("pipe", "-")):
            with self.subTest(name):
                done = subprocess.run(
                    ["curl", "-sS", "--noproxy", "*", "-T", source,
                     f"{self.daemon.url}/v1/{name}/points"],
                    input=path.read_bytes(), capture_output=True, timeout=TIMEOUT_S, check=True)
                self.assertEqual(json.loads(done.stdout)["added"], 50000)

    def test_a_bad_row_is_refused_or_skipped(self):
        self.ok(self.upload(CSV))
        self.assert_error(self.upload(ONE_BAD_ROW), 400, BAD_ROW_MESSAGE)
        self.assertEqual(self.stored(), EXPECTED)
        reply = self.ok(self.upload(ONE_BAD_ROW, on_error="skip"))
        self.assertEqual((reply["added"], reply["skipped"]), (2, 1))
        self.assertEqual(reply["warnings"], [f"skipped {BAD_ROW_MESSAGE}"])

    def test_a_dry_run_creates_no_collection(self):
        self.assertEqual(self.ok(self.upload(CSV, dry_run=""))["added"], 2)
        self.assertEqual(self.daemon.get("/v1/c").status, 404)

    def test_advice_is_given_as_url_parameters(self):
        self.assert_error(self.upload("a,1.5,2.5\n"), 400, "no_header&lat=2&lon=3")
        reply = self.daemon.post("/v1/c/points?no_header&lat=2&lon=3", "a,1.5,2.5\n")
        self.assertEqual(self.ok(reply)["added"], 1)

    def test_an_upload_that_breaks_off_stores_nothing(self):
        self.ok(self.upload(CSV))
        body = many_rows(50000)
        with self.daemon.connect() as sock:
            sock.sendall(b"PUT /v1/c/points HTTP/1.1\r\nHost: test\r\n"
                         b"Content-Length: %d\r\n\r\n%s" % (len(body) + 1, body))
        self.daemon.stop()
        self.assertEqual(self.stored(), EXPECTED)


class RoundTripTest(ImportCase):
    AWKWARD = "\n".join([
        '{"id":"007","lat":90,"lon":-180,"ttl":3600.5}',
        '{"id":"\\"é\\n","lat":-1e-7,"lon":180,"expires_at":"2999-01-01T00:00:00.123Z",'
        '"properties":{"id":1,"lat":"x","ttl":5,"expires_at":null,"distance_m":2,"features":[{}]}}',
        '{"id":"n","lat":1,"lon":2,"properties":{"a":13.405,"b":1.0,"c":123456789012345678901}}',
        '{"id":"deep","lat":1,"lon":2,"properties":{"a":' + "[" * 62 + "]" * 62 + "}}",
    ])

    def test_an_export_reads_back_the_same(self):
        self.load(self.AWKWARD)
        original = self.stored()
        self.assertEqual(sum("expires_at" in point for point in original), 2)
        for form in ("ndjson", "geojson"):
            with self.subTest(form):
                self.load(self.export(form=form), collection=form)
                self.assertEqual(self.stored(form), original)

    def test_a_download_uploads_the_same(self):
        self.load(self.AWKWARD)
        daemon = self.serve()
        for form in ("json", "ndjson", "geojson"):
            with self.subTest(form):
                download = daemon.get("/v1/c/points", format=form).body
                self.ok(daemon.post(f"/v1/{form}/points", download))
                self.assertEqual(self.stored(form), self.stored())

    def test_csv_keeps_expiry_and_properties_named_like_its_columns(self):
        self.load('{"id":"a","lat":1,"lon":2,"ttl":3600,"properties":{"id":"x","lat":7,"ttl":5}}\n'
                  '{"id":"b","lat":3,"lon":4,"properties":{"note":"two\\nlines"}}')
        self.load(self.export(form="csv"), collection="csv")
        self.assertEqual(self.stored("csv"), self.stored())
