"""Stored shapes beside PostGIS: the 10m countries, and a million small polygons."""
import itertools
import json
import random
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Callable, NamedTuple
from urllib.parse import quote

from . import load
from .data import (CENTRE_COUNT, PARCEL_CORNERS, PARCEL_DEGREES, PARCELS, PARCELS_SEED, PLAIN,
                   POINTS_SEED, Dataset, Point, World, rounded)
from .joins import Contender, costs, dialogue, interleave, send_file
from .load import Job
from .results import Figures, Line
from .settings import BenchError, progress
from .shelf import Shelf
from .systems.floor import Floor
from .systems.postgis import Postgis
from .systems.server import Plan, Store
from .systems.shapes import (PIECE_VERTICES, POLAR_COUNTRY, PostgisOfShapes, ZgeoOfShapes,
                             country_parts, pieces_script, store_countries)
from .systems.zgeo import COLLECTION, Zgeo

GROUP = "shapes"
PARCEL_COUNT = 1_000_000
CHECKED_CENTRES = 300
BATCH_CENTRES, POSTGIS_CENTRES = 1_000_000, 100_000
COUNTED = ("France", "Germany", "Indonesia", "Brazil", "Canada", "United States of America")
COUNT, COUNT_TITLE = "count-in-country", "count in a stored country"
COAST_DEGREES = 0.02
NORTH_OF_POLAR_COUNTRY = -35  # From here on, some other is always closer.
# PostGIS's edges are great circles, and it has only cut-up and mended countries.
NEAREST_SHARE, NEAREST_SLACK_M = 0.005, 100


def beside_parcels(world: World, count: int, parcels: int) -> list[Point]:
    """Nearly half of these lie in a parcel."""
    chance = random.Random(PARCELS_SEED)
    middles = list(itertools.islice(world.points(POINTS_SEED), parcels))
    return [rounded(lat + chance.uniform(-1, 1) * PARCEL_DEGREES,
                    max(-180, min(lon + chance.uniform(-1, 1) * PARCEL_DEGREES, 180)))
            for lat, lon in chance.choices(middles, k=count)]


def near_canadas_coast(world: World) -> list[Point]:
    chance = random.Random(PARCELS_SEED)
    vertices = [vertex for name, rings in country_parts(world.folder) if name == "Canada"
                for vertex in rings[0]]
    return [rounded(chance.gauss(lat, COAST_DEGREES), chance.gauss(lon, COAST_DEGREES))
            for lon, lat in chance.choices(vertices, k=CENTRE_COUNT)]


class Question(NamedTuple):
    name: str
    title: str
    collection: str
    route: str  # containing or nearest
    centres: Callable[[World, int], list[Point]]  # given the number of parcels

    def target(self, centre: Point) -> str:
        return (f"/v1/{self.collection}/{self.route}?lat={centre.lat:.6f}&lon={centre.lon:.6f}"
                + "&k=1" * (self.route == "nearest"))

    def tables(self) -> list[str]:
        if self.collection == COLLECTION:
            return ["parcels"]
        return [f"pieces_{size}" for size in PIECE_VERTICES]

    def plans(self) -> list[Plan]:
        statement = ("SELECT id, 0 FROM {} WHERE ST_Intersects(geom, $1::geometry)"
                     if self.route == "containing" else
                     "SELECT id, geog <-> $1::geography FROM {} ORDER BY 2 LIMIT 1")
        return [Plan(table, statement.format(table)) for table in self.tables()]


IN_COUNTRY = Question("in-country", "containing, countries", "countries", "containing",
                      lambda world, _: world.land_centres)
IN_PARCEL = Question("in-parcel", "containing, parcels", COLLECTION, "containing",
                     lambda world, parcels: beside_parcels(world, CENTRE_COUNT, parcels))
NEAREST_PARCEL = Question("nearest-parcel", "nearest shape, parcels", COLLECTION, "nearest",
                          lambda world, _: world.land_centres)
QUESTIONS = [
    IN_COUNTRY,
    IN_COUNTRY._replace(name="in-canada", title="containing, near Canada's coast",
                        centres=lambda world, _: near_canadas_coast(world)),
    IN_PARCEL,
    Question("nearest-country", "nearest shape, countries", "countries", "nearest",
             lambda world, _: [centre for centre in world.globe_centres
                               if centre.lat > NORTH_OF_POLAR_COUNTRY]),
    NEAREST_PARCEL,
]
GROWING = [IN_PARCEL, NEAREST_PARCEL]
BATCHED = [IN_COUNTRY, IN_PARCEL]


def smaller_name(name: str) -> str:
    return f"{name}-small"


def batch_name(question: Question) -> str:
    return f"{question.name}-batch"


def wkt_of(centre: Point) -> str:
    return f"POINT({centre.lon:.6f} {centre.lat:.6f})"


def confirm(question: Question, centres: list[Point], store: Zgeo, peer: Postgis,
            plan: Plan) -> None:
    script = "".join(f"EXECUTE asked ('{wkt_of(centre)}');\n\\echo .\n" for centre in centres)
    lines = iter(peer.run_script(f"PREPARE asked AS {plan.statement};\n{script}").splitlines())
    for centre in centres:
        theirs = dict(line.split("|") for line in itertools.takewhile(".".__ne__, lines))
        hits = store.call(question.target(centre))["results"]
        if question.route == "containing":
            agrees = {hit["id"] for hit in hits} - {POLAR_COUNTRY} == set(theirs)
        else:
            gap_m = abs(hits[0]["distance_m"] - float(*theirs.values()))
            agrees = gap_m <= NEAREST_SLACK_M + NEAREST_SHARE * hits[0]["distance_m"]
        if not agrees:
            raise BenchError(f"{question.target(centre)} is {hits} for zgeo, {theirs} for PostGIS")


def jobs_of(question: Question, store: Zgeo, peer: Postgis | None, floors: ExitStack) -> list[Job]:
    progress(f"checking and warming up {question.name}")
    centres = question.centres(store.dataset.world, store.dataset.count)
    job = Job(question.name, store, *load.write_script(
        store, question.name, (f"GET\t{question.target(centre)}" for centre in centres)))
    floor = Floor(store.settings, round(load.trial(job)["reply_bytes"]))
    jobs = [job, replace(job, server=floors.enter_context(floor.running()))]
    if peer:
        script = load.write_script(peer, question.name, map(wkt_of, centres))
        jobs.append(min((Job(question.name, peer, *script, plan) for plan in question.plans()),
                        key=lambda tried: load.trial(tried)["cpu_us"]))
        confirm(question, centres[:CHECKED_CENTRES], store, peer, jobs[-1].plan)
    return jobs


def single_lines(store: Zgeo, small: Zgeo, peer: Postgis | None) -> list[Line]:
    asked = [*((question, store, peer) for question in QUESTIONS),
             *((question._replace(name=smaller_name(question.name),
                                  title=f"{question.title}, a tenth of them"), small, None)
               for question in GROWING)]
    with ExitStack() as floors:
        titled = [(question.title, job) for question, ours, theirs in asked
                  for job in jobs_of(question, ours, theirs, floors)]
        measured = load.interleave([job for _, job in titled], store.settings)
    return [Line(job.workload, title, job.server.name, figures, job.plan.name)
            for (title, job), figures in zip(titled, measured)]


def postgis_join(stack: ExitStack, question: Question, peer: Postgis, centres: list[Point],
                 match_count: int) -> Contender:
    """The centres are in a table already, and the matches are counted and not sent."""
    ask = stack.enter_context(dialogue(peer.psql()))
    values = ", ".join(f"('{wkt_of(centre)}')" for centre in centres)
    ask(f"CREATE TEMPORARY TABLE centres (place geometry); INSERT INTO centres VALUES {values};"
        " ANALYZE centres; SELECT 1;\n")
    contenders = []
    for table, source in itertools.product(
            question.tables(), ["centres", "(SELECT * FROM centres ORDER BY place OFFSET 0)"]):
        statement = (f"SELECT count(id) FROM {source} AS centres"
                     f" JOIN {table} ON ST_Intersects(geom, place);\n")
        if abs(int(ask(statement)) - match_count) > match_count / 1000:
            raise BenchError(f"zgeo's batch has {match_count} matches, PostGIS {ask(statement)}")
        note = f"{table}, {'sorted first' if 'ORDER' in source else 'as they come'}"
        contenders.append(Contender(
            Line(batch_name(question), f"batch {question.title}", "postgis", {}, note),
            partial(costs, peer.pid, len(centres), partial(ask, statement))))
    return min(contenders, key=lambda contender: contender.run()["cpu_us"])


def batch_contenders(stack: ExitStack, question: Question, store: Zgeo,
                     peer: Postgis | None) -> list[Contender]:
    progress(f"trying the batches of {question.name}")
    world = store.dataset.world
    centres = (beside_parcels(world, BATCH_CENTRES, store.dataset.count) if question is IN_PARCEL
               else list(itertools.islice(world.points(PARCELS_SEED), BATCH_CENTRES)))
    path = world.folder / f"centres-{question.name}.csv"
    stack.callback(path.unlink, missing_ok=True)
    target = f"/v1/{question.collection}/containing/batch"
    rows = ["lat,lon\n", *(f"{lat:.6f},{lon:.6f}\n" for lat, lon in centres)]
    contenders = [Contender(Line(batch_name(question), f"batch {question.title}", "zgeo", {}),
                            lambda: costs(store.pid, len(centres),
                                          lambda: send_file(store, target, path)))]
    if peer:
        path.write_text("".join(rows[:POSTGIS_CENTRES + 1]))
        with path.open("rb") as body:
            answers = map(json.loads, store.fetch(target, body).splitlines())
        match_count = sum(len(answer["results"]) for answer in answers)
        contenders.append(postgis_join(stack, question, peer, centres[:POSTGIS_CENTRES],
                                       match_count))
    path.write_text("".join(rows))
    return contenders


def store_line(name: str, store: Store) -> Line:
    vertex_bytes = store.figures["point_bytes"] / (PARCEL_CORNERS + 1)
    return Line(name, f"{store.dataset.count:,} parcels", store.name,
                {**store.figures, "vertex_bytes": vertex_bytes})


def on_parcels(shelf: Shelf) -> list[Line]:
    settings = replace(shelf.settings, reuses_stores=False)
    parcels = Dataset(shelf.world, PARCELS, min(PARCEL_COUNT, shelf.points))
    with ExitStack() as stack:
        store, small = (stack.enter_context(ZgeoOfShapes(settings, dataset).serving())
                        for dataset in (parcels, replace(parcels, count=parcels.count // 10)))
        lines = [store_line(PARCELS, store), store_line(smaller_name(PARCELS), small)]
        store_countries(store)
        peer = None
        if "postgis" in shelf.systems:
            peer = stack.enter_context(PostgisOfShapes(settings, parcels).serving())
            lines.append(store_line(PARCELS, peer))
        lines += single_lines(store, small, peer)
        lines += interleave([contender for question in BATCHED
                             for contender in batch_contenders(stack, question, store, peer)],
                            settings.rounds)
    return lines


def per_country(pid: int, ask: Callable[[str], object]) -> Figures:
    figures = costs(pid, len(COUNTED), lambda: [ask(country) for country in COUNTED])
    return {"cpu_us": figures["cpu_us"], "rate": figures["centres_rate"]}


def postgis_count(stack: ExitStack, peer: Postgis, counts: dict[str, int]) -> Contender:
    """It gets the points once more, on the plane, where a test is cheapest."""
    progress("trying PostGIS's plans for a count in a country")
    ask = stack.enter_context(dialogue([*peer.psql("SET temp_buffers = '1GB'"), "--file=-"]))
    ask(pieces_script(peer.settings.folder, "TEMPORARY")
        + " CREATE TEMPORARY TABLE flat AS SELECT ST_SetSRID(position::geometry, 0) AS place"
          " FROM points; CREATE INDEX ON flat USING gist (place); ANALYZE flat; SELECT 1;\n")

    def count(size: int, country: str) -> int:
        return int(ask(f"SELECT count(*) FROM pieces_{size} JOIN flat"
                       f" ON ST_Intersects(geom, place) WHERE id = '{country}';\n"))

    best = min(PIECE_VERTICES,
               key=lambda size: per_country(peer.pid, partial(count, size))["cpu_us"])
    for country, ours in counts.items():
        if abs(count(best, country) - ours) > ours / 1000:  # A cut may count a point twice.
            raise BenchError(f"{country} holds {ours} points for zgeo, {count(best, country)} "
                             "for PostGIS")
    return Contender(Line(COUNT, COUNT_TITLE, "postgis", {}, f"pieces_{best}; counts agree"),
                     lambda: per_country(peer.pid, partial(count, best)))


def on_points(shelf: Shelf) -> list[Line]:
    with ExitStack() as stack:
        store = stack.enter_context(shelf.all_points(Zgeo, PLAIN).taking_writes())
        store_countries(store)

        def count(country: str) -> int:
            reply = store.call(f"/v1/{COLLECTION}/count?shape=countries/{quote(country)}")
            return int(reply["count"])

        counts = {country: count(country) for country in COUNTED}
        note = f"{sum(counts.values()) // len(counts):,} points a country"
        contenders = [Contender(Line(COUNT, COUNT_TITLE, "zgeo", {}, note),
                                lambda: per_country(store.pid, count))]
        if "postgis" in shelf.systems:
            peer = stack.enter_context(shelf.all_points(Postgis, PLAIN).serving())
            contenders.append(postgis_count(stack, peer, counts))
        lines = interleave(contenders, shelf.settings.rounds)
    return lines


def measure(shelf: Shelf) -> list[Line]:
    return on_parcels(shelf) + on_points(shelf)
