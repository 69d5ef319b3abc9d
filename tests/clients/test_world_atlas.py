"""Every country of world-atlas as a region and as a stored shape, untidy as it is, against GEOS."""
import json
import random
import subprocess

from shapely.geometry import Point, Polygon, shape
from shapely.prepared import prep

from tests.blackbox.brute_force import metres_between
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


def sampled_metres(feature, lon, lat):
    """To the edges beside the closest vertices, sampled ever more densely round the best."""
    edges = [edge for part in parts_of(feature) for ring in part for edge in zip(ring, ring[1:])]
    edges.sort(key=lambda edge: metres_between(lat, lon, edge[0][1], edge[0][0]))
    least_m = []
    for (from_lon, from_lat), (to_lon, to_lat) in edges[:40]:
        best, step = 0.5, 0.125
        for _ in range(14):
            shares = [min(max(best + at * step, 0), 1) for at in range(-4, 5)]
            metres, best = min((metres_between(lat, lon, from_lat + share * (to_lat - from_lat),
                                               from_lon + share * (to_lon - from_lon)), share)
                               for share in shares)
            step /= 4
        least_m.append(metres)
    return min(least_m)


class WorldAtlas(TestCase):
    def store(self, daemon, scale, features):
        """Under their names, since some have no id."""
        reply = self.ok(daemon.post(f"/v1/countries-{scale}/shapes",
                                    {"type": "FeatureCollection", "features": features}, id="name"))
        self.assertEqual((reply["added"], reply["skipped"]), (len(features), 0))

    def test_the_stored_countries_come_back_and_have_true_neighbours_and_distances(self):
        daemon, features = self.serve(), countries("10m")
        self.store(daemon, "10m", features)
        named = {feature["properties"]["name"]: feature for feature in features}
        for stored in self.ok(daemon.get("/v1/countries-10m/shapes"))["results"]:
            given = named[stored["id"]]
            for ours, theirs in zip(parts_of(stored), parts_of(given), strict=True):
                for a, b in zip(sum(ours, []), sum(theirs, []), strict=True):
                    self.assertLess(max(abs(a[0] - b[0]), abs(a[1] - b[1])), 0.501e-7)
        flat = {name: shape(feature["geometry"]) for name, feature in named.items()
                if not any(crosses_180(part[0]) for part in parts_of(feature))}
        for name in "Lesotho", "South Africa", "Germany", "Brazil", "Australia", "Italy":
            found = daemon.get("/v1/countries-10m/intersects", shape=f"countries-10m/{name}").ids
            self.assertEqual(set(found), {other for other in flat
                                          if prep(flat[name]).intersects(flat[other])}, name)
        for lon, lat in (-20, 50), (5, 41), (160, -35), (-90, -10), (65, 0), (28.2, -29.5):
            hits = daemon.get("/v1/countries-10m/nearest", lat=lat, lon=lon, k=2).json["results"]
            for hit in hits:
                is_inside = flat[hit["id"]].contains(Point(lon, lat))
                self.assertAlmostEqual(
                    hit["distance_m"],
                    0 if is_inside else sampled_metres(named[hit["id"]], lon, lat), delta=0.01)
        daemon.stop()
        self.assert_store_is_sound()

    def test_each_country_holds_what_geos_and_the_map_say(self):
        daemon = self.serve()
        for scale in "110m", "50m", "10m":
            features = countries(scale)
            places = places_for(features)
            points = [{"id": name, "lon": lon, "lat": lat} for name, (lon, lat) in places.items()]
            self.ok(daemon.post(f"/v1/{scale}/points", points))
            self.store(daemon, scale, features)
            tagged = self.ok(daemon.post(f"/v1/countries-{scale}/containing/batch", points,
                                         format="json"))["results"]
            held = {(hit["id"], place["id"]) for place in tagged for hit in place["results"]}
            found_count = 0
            for feature in features:
                country = feature["properties"]["name"]
                with self.subTest(scale=scale, country=country):
                    found = set(daemon.post(f"/v1/{scale}/within", feature).ids)
                    found_count += len(found)
                    self.assertEqual({place for name, place in held if name == country}, found)
                    stored = daemon.get(f"/v1/{scale}/within", shape=f"countries-{scale}/{country}")
                    self.assertEqual(set(stored.ids), found)
                    self.assertEqual(found & set(KNOWN),
                                     {name for name in KNOWN if KNOWN[name][2] == country})
                    if country == "Antarctica":  # it circles the pole, which no plane can show
                        self.assertLess(max(places[name][1] for name in found), -60)
                        self.assertLess({name for name in places if places[name][1] < -86}, found)
                    else:
                        expected = [ids_in_part(part, places) for part in parts_of(feature)]
                        self.assertEqual(found, set().union(*expected))
            self.assertGreater(found_count, 800)
