"""The points within 1 km of a long route, in the order of travel: zgeo and PostGIS."""
import json
import math
import random
import statistics
from contextlib import ExitStack
from pathlib import Path
from typing import Callable

from .data import PLAIN, Point, World
from .joins import Contender, costs, dialogue, interleave
from .results import Figures, Line
from .settings import BenchError, progress
from .shelf import Shelf
from .systems.postgis import Postgis
from .systems.zgeo import ROUTE, Zgeo

GROUP = "route"
ROUTE_COUNT, VERTICES, RADIUS_M = 10, 5000, 1000
TITLE = f"within 1 km of a route of {VERTICES:,} vertices"
SEED = 4
STEP_DEGREES = 0.001  # about 100 m
WOBBLE_RADIANS = 0.3
# Routes start where they have a town to go on to, and stay clear of longitude 180.
NEIGHBOURHOOD_DEGREES, LEAST_TOWNS = 5, 500

# The index serves a long line badly, so it is cut into pieces of so many edges. The place along a
# piece is found on the plane, which is cheaper and less exact than zgeo's.
PIECE_EDGES = (4, 16, 32, 64, 256, VERTICES)
IN_PIECES = """
WITH pieces AS (SELECT (path[1] - 1) / {edges} AS piece, ST_MakeLine(geom ORDER BY path) AS line
                FROM ST_DumpSegments((SELECT line FROM routes WHERE number = {number}))
                GROUP BY 1),
measured AS MATERIALIZED (SELECT line, line::geography AS way, length,
                                 sum(length) OVER (ORDER BY piece) - length AS start
                          FROM pieces, ST_Length(line::geography, false) AS length),
closest AS (SELECT DISTINCT ON (id) id, position, ST_Distance(way, position, false) AS distance,
                                    line, start, length
            FROM measured JOIN points ON ST_DWithin(way, position, {radius_m}, false)
            ORDER BY id, distance)
SELECT {result} FROM (SELECT id, distance,
                             start + length * ST_LineLocatePoint(line, position::geometry) AS along
                      FROM closest ORDER BY along) AS hits;
"""

Route = list[Point]
Distances = dict[str, float]


def towns_near(world: World, start: Point) -> set[Point]:
    return {Point(place.lat, place.lon) for place in world.places
            if math.dist((place.lat, place.lon), start) < NEIGHBOURHOOD_DEGREES}


def drive(start: Point, towns: set[Point], chance: random.Random) -> Route:
    """Always toward the closest town that lies farther from the start, or else any closest."""
    route = [start]
    while len(route) < VERTICES:
        here = route[-1]
        onward = [town for town in towns if math.dist(town, start) > math.dist(here, start)]
        goal = min(onward or towns, key=lambda town: (math.dist(town, here), town))
        towns.remove(goal)
        while math.dist(route[-1], goal) > STEP_DEGREES and len(route) < VERTICES:
            lat, lon = route[-1]
            heading = math.atan2(goal.lon - lon, goal.lat - lat) + chance.gauss(0, WOBBLE_RADIANS)
            route.append(Point(round(lat + STEP_DEGREES * math.cos(heading), 6),
                               round(lon + STEP_DEGREES * math.sin(heading), 6)))
    return route


def draw_routes(world: World) -> list[Route]:
    chance = random.Random(SEED)
    routes: list[Route] = []
    while len(routes) < ROUTE_COUNT:
        place = chance.choice(world.places)
        start = Point(place.lat, place.lon)
        towns = towns_near(world, start)
        if len(towns) >= LEAST_TOWNS and abs(start.lon) < 170:
            routes.append(drive(start, towns, chance))
    return routes


def body_file(folder: Path, number: int, route: Route) -> Path:
    path = folder / f"route-{number}.json"
    path.write_text(json.dumps({"type": "LineString", "radius": RADIUS_M, "limit": 100_000,
                                "coordinates": [(lon, lat) for lat, lon in route]}))
    return path


def ask_zgeo(store: Zgeo, body: Path) -> Distances:
    with body.open("rb") as file:
        page = json.loads(store.fetch(f"{ROUTE}/radius", file))
    if page["next"]:
        raise BenchError(f"{body.name} has more than a page of points")
    return {hit["id"]: hit["distance_m"] for hit in page["results"]}


def confirm(ours: Distances, theirs: Distances, tolerance_m: float) -> None:
    """A point that only one has found must lie on the rim."""
    for point in ours.keys() | theirs.keys():
        if abs(ours.get(point, RADIUS_M) - theirs.get(point, RADIUS_M)) > tolerance_m:
            raise BenchError(f"{point} is {ours.get(point)} m from a route for zgeo, and "
                             f"{theirs.get(point)} m for PostGIS")


def per_route(pid: int, count: int, ask: Callable[[int], object]) -> Figures:
    figures = costs(pid, count, lambda: [ask(number) for number in range(count)])
    return {"cpu_us": figures["cpu_us"], "rate": figures["centres_rate"]}


def postgis_contender(stack: ExitStack, peer: Postgis, routes: list[Route],
                      answers: list[Distances]) -> Contender:
    """The routes are in a table already, and the hits are summed up and not sent."""
    progress("trying PostGIS's plans for a route, and comparing its answers")
    ask = stack.enter_context(dialogue(peer.psql()))
    values = ", ".join(
        f"({number}, 'SRID=4326;LINESTRING({','.join(f'{lon} {lat}' for lat, lon in route)})')"
        for number, route in enumerate(routes))
    ask("CREATE TEMPORARY TABLE routes (number int, line geometry);"
        f" INSERT INTO routes VALUES {values}; SELECT 1;\n")

    def find(number: int, edges: int, result: str = "count(id), sum(distance + along)") -> str:
        return ask(IN_PIECES.format(number=number, edges=edges, radius_m=RADIUS_M, result=result))

    def timed(count: int, edges: int) -> Figures:
        return per_route(peer.pid, count, lambda number: find(number, edges))

    best = min(PIECE_EDGES, key=lambda edges: timed(2, edges)["cpu_us"])
    for number, ours in enumerate(answers):
        listed = find(number, best, "coalesce(json_object_agg(id, distance)::jsonb, '{}')")
        confirm(ours, json.loads(listed), peer.tolerance_m)
    return Contender(Line(GROUP, TITLE, "postgis", {}, f"pieces of {best} edges; answers agree"),
                     lambda: timed(len(routes), best))


def measure(shelf: Shelf) -> list[Line]:
    routes = draw_routes(shelf.world)
    bodies = [body_file(shelf.world.folder, *numbered) for numbered in enumerate(routes)]
    with ExitStack() as stack:
        store = stack.enter_context(shelf.all_points(Zgeo, PLAIN).serving())
        answers = [ask_zgeo(store, body) for body in bodies]
        note = f"{statistics.mean(map(len, answers)):,.0f} hits a route"
        contenders = [Contender(Line(GROUP, TITLE, "zgeo", {}, note), lambda: per_route(
            store.pid, len(bodies), lambda number: ask_zgeo(store, bodies[number])))]
        if "postgis" in shelf.systems:
            peer = stack.enter_context(shelf.all_points(Postgis, PLAIN).serving())
            contenders.append(postgis_contender(stack, peer, routes, answers))
        lines = interleave(contenders, shelf.settings.rounds)
    return lines
