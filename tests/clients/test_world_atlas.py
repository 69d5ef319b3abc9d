"""Every country of world-atlas as a region, untidy as it is, against GEOS."""
import json
import random
import subprocess

from shapely.geometry import Point, Polygon
from shapely.prepared import prep

from tests.blackbox.support import TestCase
from tests.clients.support import MODULES

KNOWN = {"Suva": (178.2, -17.8, "Fiji"), "Maseru": (28.2, -29.5, "Lesotho"),
         "Chukotka": (-177, 67, "Russia"), "On 180": (180, 67, "Russia"),
         "Dome A": (77, -80.4, "Antarctica"), "Near the pole": (0, -89, "Antarctica"),
         "North Pole": (0, 90, None), "Atlantic": (-20, -16.5, None)}


def countries(scale):
    script = """const world = require(process.argv[2]);
        console.log(JSON.stringify(require(process.argv[1]).feature(world, "countries")))"""
    words = MODULES / "topojson-client", MODULES / "world-atlas" / f"countries-{scale}.json"
    return json.loads(subprocess.check_output(["node", "-e", script, *words]))["features"]


def parts_of(feature):
    geometry = feature["geometry"]
    return [geometry["coordinates"]] if geometry["type"] == "Polygon" else geometry["coordinates"]


def crosses_180(ring):
    return any(abs(a[0] - b[0]) > 180 for a, b in zip(ring, ring[1:]))


def ids_in_ring(ring, places):
    """GEOS knows only the plane, so a ring across longitude 180 is tested from 0 to 360."""
    turn = 360 if crosses_180(ring) else 0
    polygon = Polygon([(lon + turn * (lon < 0), lat) for lon, lat in ring])
    west, south, east, north = polygon.bounds
    prepared = prep(polygon)
    moved = ((name, lon + turn * (lon < 0), lat) for name, (lon, lat) in places.items()
             if south <= lat <= north)
    return {name for name, lon, lat in moved
            if west <= lon <= east and prepared.intersects(Point(lon, lat))}


def ids_in_part(rings, places):
    return ids_in_ring(rings[0], places).difference(
        *(ids_in_ring(hole, places) for hole in rings[1:]))


def places_for(features):
    """All over the globe, and near each country's border, most of all where it crosses 180."""
    generator = random.Random(1)
    places = [(generator.uniform(-180, 180), generator.uniform(-89, 89)) for _ in range(1000)]
    for feature in features:
        rings = [ring for part in parts_of(feature) for ring in part]
        chosen = generator.choices(rings, k=6) + 30 * [ring for ring in rings if crosses_180(ring)]
        for ring in chosen:
            lon, lat = (each + generator.gauss(0, 0.05) for each in generator.choice(ring))
            places.append(((lon + 180) % 360 - 180, max(lat, -89)))
    return {**{str(at): (round(lon, 7), round(lat, 7)) for at, (lon, lat) in enumerate(places)},
            **{name: place[:2] for name, place in KNOWN.items()}}


class WorldAtlas(TestCase):
    def test_each_country_holds_what_geos_and_the_map_say(self):
        daemon = self.serve()
        for scale in "110m", "50m", "10m":
            features = countries(scale)
            places = places_for(features)
            points = [{"id": name, "lon": lon, "lat": lat} for name, (lon, lat) in places.items()]
            self.ok(daemon.post(f"/v1/{scale}/points", points))
            found_count = 0
            for feature in features:
                country = feature["properties"]["name"]
                with self.subTest(scale=scale, country=country):
                    found = set(daemon.post(f"/v1/{scale}/within", feature).ids)
                    found_count += len(found)
                    self.assertEqual(found & set(KNOWN),
                                     {name for name in KNOWN if KNOWN[name][2] == country})
                    if country == "Antarctica":  # it circles the pole, which no plane can show
                        self.assertLess(max(places[name][1] for name in found), -60)
                        self.assertLess({name for name in places if places[name][1] < -86}, found)
                    else:
                        expected = [ids_in_part(part, places) for part in parts_of(feature)]
                        self.assertEqual(found, set().union(*expected))
            self.assertGreater(found_count, 800)
