"""Real places, from the GeoNames file that the demo uses, against brute force."""
import os
import re
import unicodedata

from .brute_force import closest_first
from .support import TestCase, zgeo

CITIES = os.environ.get("CITIES", "/usr/share/libtimezonemap/ui/cities15000.txt")
MILE_M = 1609.344


def read_cities():
    with open(CITIES, encoding="utf-8") as file:
        rows = [line.rstrip("\n").split("\t") for line in file]
    return [{"id": row[0], "name": row[1], "lat": float(row[4]), "lon": float(row[5]),
             "kind": row[7], "population": int(row[14])} for row in rows]


def has_word_starting(name, prefix):
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.search(rf"\b{prefix}", plain, re.IGNORECASE)


class Cities(TestCase):
    def test_answers_agree_with_brute_force(self):
        cities = read_cities()
        imported = zgeo("import", "--data", self.data, "cities", CITIES)
        self.assertIn(f"{len(cities)} added", imported.stdout)
        daemon = self.serve()
        for lat, lon in [(48.8584, 2.2945), (0, 0), (90, 0), (-16.5, 180), (-48.8767, -123.3933)]:
            self.assertEqual(daemon.get("/v1/cities/nearest", lat=lat, lon=lon).ids,
                             closest_first(cities, lat, lon)[:10])
            self.assertEqual(daemon.get("/v1/cities/radius", lat=lat, lon=lon, radius="25mi").ids,
                             closest_first(cities, lat, lon, 25 * MILE_M))
        self.assertEqual(self.ok(daemon.get("/v1/cities/count", where="kind=PPLC"))["count"],
                         sum(city["kind"] == "PPLC" for city in cities))

        self.ok(daemon.request("PUT", "/v1/cities", {"indexed_fields": ["name"]}))
        wanted = [city for city in cities
                  if city["population"] >= 20000 and has_word_starting(city["name"], "san")]
        second_page = self.ok(daemon.get(
            "/v1/cities/radius?lat=37.6&lon=-122.2&radius=25mi&q=san*&where=population>=20000"
            "&limit=4&offset=4&format=geojson"))
        self.assertEqual(len(second_page["features"]), 4)
        self.assertEqual([feature["id"] for feature in second_page["features"]],
                         closest_first(wanted, 37.6, -122.2, 25 * MILE_M)[4:8])
