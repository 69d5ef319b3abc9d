"""What clients wrap around a body: multipart, forms, gzip and charsets; and uploads gone astray."""
import gzip
import json
import subprocess

from .support import TIMEOUT_S, TestCase

POINTS = "/v1/c/points"
CSV = b"code,lat,lon,name\r\na,1,2,Caf\xc3\xa9\r\nb,3,4,Mill\r\n"
GZIP = {"Content-Encoding": "gzip"}
MULTIPART = {"Content-Type": 'multipart/form-data; boundary="B"'}


def part(name, content, parameters="", headers=""):
    head = f'--B\r\nContent-Disposition: form-data; name="{name}"{parameters}\r\n{headers}\r\n'
    return head.encode() + content + b"\r\n"


def file_part(content, headers=""):
    return part("upload", content, '; filename="a;name=b.csv"', headers)


def multipart(*parts):
    return b"".join(parts) + b"--B--\r\n"


def packed(value):
    return gzip.compress(json.dumps(value).encode())


class BodyTest(TestCase):
    def setUp(self):
        super().setUp()
        self.daemon = self.serve()

    def point(self, point_id):
        return self.ok(self.daemon.get(f"{POINTS}/{point_id}"))

    def curl(self, path, *words):
        done = subprocess.run(["curl", "-sS", "--noproxy", "*", *words, self.daemon.url + path],
                              capture_output=True, check=True, timeout=TIMEOUT_S)
        return json.loads(done.stdout)

    def test_curl_uploads_a_file_with_options_as_fields(self):
        path = self.write_file("a.csv", CSV)
        self.assertEqual(self.curl(POINTS, "-F", f"f=@{path}", "-F", "id=code")["added"], 2)
        self.assertEqual(self.point("a"),
                         {"id": "a", "lat": 1, "lon": 2, "properties": {"name": "Café"}})

    def test_a_large_part_arrives_byte_for_byte(self):
        # Lines that nearly are the delimiter fall on every side of the read window's edges.
        names = [f"x\r\n--B{'z' * (1 + number % 7)}\n--" for number in range(30000)]
        rows = "".join(f'{number},1,2,"{name}"\n' for number, name in enumerate(names))
        body = b"preamble\r\n" + multipart(file_part(f"id,lat,lon,name\n{rows}".encode()))
        self.ok(self.daemon.post(POINTS, body, headers=MULTIPART))
        lines = self.daemon.get(POINTS, format="ndjson").text.splitlines()
        stored = {int(point["id"]): point["properties"]["name"] for point in map(json.loads, lines)}
        self.assertEqual(stored, dict(enumerate(names)))

    def test_a_part_may_be_gzipped_or_name_its_charset(self):
        content = "id,lat,lon,name\na,1,2,Москва\n".encode("cp1251")
        label = "Content-Type: text/csv; charset=windows-1251\r\n"
        body = gzip.compress(multipart(file_part(gzip.compress(content), label)))
        self.ok(self.daemon.post(POINTS, body, headers={**MULTIPART, **GZIP}))
        self.assertEqual(self.point("a")["properties"], {"name": "Москва"})

    def test_a_bad_multipart_body_stores_nothing(self):
        for body, status, phrase in [
                (file_part(CSV), 400, "closing boundary"),
                (CSV, 400, "another boundary"),
                (multipart(file_part(CSV), file_part(CSV)), 400, "more than one file"),
                (multipart(file_part(CSV), part("colour", b"red")), 400, '"colour"'),
                (multipart(part("csv", CSV * 2000)), 413, "filename"),
                (multipart(file_part(CSV, "X: " + "x" * 20000 + "\r\n")), 400, "headers of a part"),
                (multipart(file_part(b"eA==", "Content-Transfer-Encoding: base64\r\n")), 400,
                 "base64")]:
            self.assert_error(self.daemon.post(POINTS, body, headers=MULTIPART), status, phrase)
        self.assertEqual(self.daemon.get("/v1/c").status, 404)

    def test_a_form_is_one_point(self):
        self.curl(POINTS, "-d", "id=a&lat=1&lon=2&name=Caf%C3%A9+X&seats=4")
        self.curl(POINTS, "-F", "id=b", "-F", "lat=1", "-F", "lon=2", "-F", "name=A&B + 1%")
        self.curl(f"{POINTS}/c", "-X", "PUT", "-d", "lat=1&lon=2&zip=01067")
        self.curl(f"{POINTS}/c", "-X", "PATCH", "-d", "open=true")
        self.assertEqual([self.point(name)["properties"] for name in "abc"],
                         [{"name": "Café X", "seats": 4}, {"name": "A&B + 1%"},
                          {"zip": "01067", "open": True}])

    def test_any_body_may_be_gzipped(self):
        send = self.daemon.request
        self.ok(send("PUT", "/v1/c", packed({"indexed_fields": ["kind"]}), GZIP))
        self.ok(send("POST", POINTS, packed([{"id": "a", "lat": 1, "lon": 2}]), GZIP))
        self.ok(send("PUT", f"{POINTS}/b", packed({"lat": 3, "lon": 4}), GZIP))
        self.ok(send("PATCH", f"{POINTS}/b", packed({"kind": "x" * 500000}), GZIP))
        found = send("POST", "/v1/c/nearest", packed({"lat": 3, "lon": 4}), GZIP)
        self.assertEqual(found.ids, ["b", "a"])
        self.assertEqual(len(self.point("b")["properties"]["kind"]), 500000)
        self.assertEqual(self.ok(self.daemon.get("/v1/c"))["indexed_fields"], ["kind"])

    def test_gzip_expands_no_further_than_the_route_allows(self):
        bomb = gzip.compress(b" " * (9 << 20))
        self.assert_error(self.daemon.request("PUT", f"{POINTS}/a", bomb, GZIP), 413, "8388608")
        cut = packed({"lat": 1, "lon": 2})[:-9]
        self.assert_error(self.daemon.request("PUT", f"{POINTS}/a", cut, GZIP), 400, "damaged")

    def test_other_codings_are_refused_and_harmless_labels_are_not(self):
        point = {"lat": 1, "lon": 2}
        for coding in "br", "gzip, gzip":
            reply = self.daemon.post(POINTS, point, headers={"Content-Encoding": coding})
            self.assert_error(reply, 415, f'"{coding}"')
        for headers in ({"Content-Encoding": "identity"}, {"Content-Encoding": "UTF-8"}, GZIP,
                        {"Content-Type": "multipart/form-data"}):
            self.ok(self.daemon.request("PUT", f"{POINTS}/a", point, headers))

    def test_a_charset_is_heeded_on_any_body(self):
        text = json.dumps({"id": "a", "lat": 1, "lon": 2, "name": "Łódź"}, ensure_ascii=False)
        for charset, codec in ("ISO-8859-2",) * 2, ('"utf-16"', "utf-16"), ("latin1", "utf-8"):
            headers = {"Content-Type": f"application/json; charset={charset}"}
            for path in POINTS, f"{POINTS}/a":
                reply = self.ok(self.daemon.request("PUT", path, text.encode(codec), headers))
                self.assertNotIn("warnings", reply)
                self.assertEqual(self.point("a")["properties"], {"name": "Łódź"})
        query = '{"lat":0,"lon":0,"where":"name=Łódź"}'.encode("cp1250")
        headers = {"Content-Type": "application/json;charset=windows-1250"}
        self.assertEqual(self.daemon.post("/v1/c/nearest", query, headers=headers).ids, ["a"])

    def test_one_point_gets_warnings_and_notes_too(self):
        reply = self.ok(self.daemon.request("PUT", f"{POINTS}/a", {"at": {"lat": 0, "lon": 0}}))
        self.assertIn("exactly (0, 0)", reply["warnings"][0])
        self.assertEqual(reply["notes"], ['lat and lon from "at"'])

    def test_an_upload_to_the_wrong_url_is_told_the_right_one(self):
        small = self.write_file("a.csv", CSV)
        large = self.write_file("b.geojson", " " * (9 << 20))
        for path in "/v1/c", "/v1/c/", "/v1/c/points/":
            for file in small, large:
                message = self.curl(path, "-T", file)["error"]["message"]
                self.assertRegex(message, "(go|send it) to /v1/c/points")
        self.assert_error(self.daemon.post("/v1/c", CSV), 405, "points go to /v1/c/points")
        reply = self.daemon.request("PUT", f"{POINTS}/a", {"lat": 1})
        self.assertEqual(reply.json["error"]["message"], "lon is missing")
