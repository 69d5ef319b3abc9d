"""zgeo and PostGIS with small polygons in place of points, and with the countries beside them."""
import json
from pathlib import Path
from typing import Iterator

from ..results import Figures
from .postgis import Postgis
from .zgeo import Zgeo

COUNTRIES_FILE = "countries-10m.geojson"
# PostGIS's plane cannot hold a ring round a pole, so it is spared that country.
POLAR_COUNTRY = "Antarctica"
PIECE_VERTICES = (8, 32, 256)

Ring = list[tuple[float, float]]


class ZgeoOfShapes(Zgeo):
    import_flags = ("--shapes",)
    timed_restarts = 1


def store_countries(store: Zgeo) -> None:
    """The restart merges them, as ten quiet seconds would."""
    with (store.settings.folder / COUNTRIES_FILE).open("rb") as body:
        store.fetch("/v1/countries/shapes?id=name", body)
    store.stop()
    store.start()


def country_parts(folder: Path) -> Iterator[tuple[str, list[Ring]]]:
    for feature in json.loads((folder / COUNTRIES_FILE).read_text())["features"]:
        geometry = feature["geometry"]
        parts = geometry["coordinates"]
        for rings in [parts] if geometry["type"] == "Polygon" else parts:
            yield feature["properties"]["name"], rings


def on_the_plane(rings: list[Ring]) -> Iterator[str]:
    """As WKT; a polygon across longitude 180 comes once for each side."""
    crosses = any(abs(a[0] - b[0]) > 180 for a, b in zip(rings[0], rings[0][1:]))
    for shift in (0, -360) if crosses else (0,):
        yield "POLYGON(" + ",".join(
            "(" + ",".join(f"{lon + 360 * (crosses and lon < 0) + shift:.7f} {lat:.7f}"
                           for lon, lat in ring) + ")" for ring in rings) + ")"


def pieces_script(folder: Path, table_kind: str = "") -> str:
    """Makes a table pieces_N for each size: the countries, cut up for the index."""
    rows = ", ".join(f"($${name}$$, '{wkt}')" for name, rings in country_parts(folder)
                     if name != POLAR_COUNTRY for wkt in on_the_plane(rings))
    script = ("CREATE TEMPORARY TABLE parts (id text, geom geometry);"
              f" INSERT INTO parts VALUES {rows};"
              " UPDATE parts SET geom = "
              "ST_Intersection(ST_MakeValid(geom), ST_MakeEnvelope(-180, -90, 180, 90));")
    for size in PIECE_VERTICES:
        script += (f" CREATE {table_kind} TABLE pieces_{size} AS SELECT id, geom,"
                   f" geom::geography AS geog FROM (SELECT id, ST_Subdivide(geom, {size}) AS geom"
                   " FROM (SELECT id, (ST_Dump(geom)).geom FROM parts) AS plain) AS cut"
                   " ORDER BY geom;"
                   + "".join(f" CREATE INDEX ON pieces_{size} USING {index};"
                             for index in ("gist (geom)", "gist (geog)", "btree (id)"))
                   + f" ANALYZE pieces_{size};")
    return script


class PostgisOfShapes(Postgis):
    """Its timed load is the least that answers `containing`. Sorting and geography come after."""

    def buffer_bytes_a_point(self) -> int:
        return 1200

    def probe(self) -> None:
        self.call("SELECT 1")

    def load_script(self) -> list[str]:
        return ["CREATE TABLE points (id text, geom geometry)",
                "COPY points FROM STDIN (FORMAT csv, HEADER)",
                "CREATE INDEX ON points USING gist (geom)"]

    def load(self, source: Path) -> Figures:
        figures = super().load(source)
        with self.running():
            self.call("CREATE TABLE parcels AS SELECT id, geom, geom::geography AS geog"
                      " FROM points ORDER BY geom", "CREATE INDEX ON parcels USING gist (geom)",
                      "CREATE INDEX ON parcels USING gist (geog)")
            self.run_script(pieces_script(self.settings.folder))
            self.call("VACUUM (FREEZE, ANALYZE)", "CHECKPOINT")
        return figures

    def warm(self) -> None:
        self.call("SELECT pg_prewarm(oid) FROM pg_class WHERE relname ~ '^(parcels|pieces)'")
