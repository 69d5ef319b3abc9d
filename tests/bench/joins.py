"""One query for each of many centres: zgeo's batches, SciPy's cKDTree and a PostGIS lateral join.

All get the same centres in the same, random order. Figures are for one centre.
"""
import json
import subprocess
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Callable, Iterable, Iterator, NamedTuple

from . import agreement, load, process
from .data import CENTRES_SEED, HEADERS, PLAIN, World, whole_or_absent
from .query import Answer, Hit, Kind, Query
from .results import Figures, Line
from .settings import BenchError, progress
from .shelf import Shelf
from .systems.postgis import Postgis
from .systems.zgeo import ROUTE, Zgeo, answer_of

GROUP = "joins"
NEAREST_ONE, TWO_CORES, SORTED = "join", "join-two-cores", "join-sorted"
TITLE = "batch nearest 1"

CENTRES = 1_000_000
FEWER_CENTRES = 200_000  # for the longer answers
POSTGIS_CENTRES = 20_000  # All would take minutes.
CHECKED_CENTRES = 200
KD_TREE_TOLERANCE_M = 0.001  # zgeo prints millimetres.
DEBIAN_PYTHON = "/usr/bin/python3"

ONE_NEAREST = Query(Kind.NEAREST, limit=1)
OTHER_QUERIES = {
    "batch nearest 10": ("nearest/batch?k=10", Query(Kind.NEAREST, limit=10)),
    "batch radius 3 km": ("radius/batch?radius=3km&limit=100000",
                          Query(Kind.RADIUS, radius_m=3000)),
    "batch count within 3 km": ("count/batch?radius=3km", Query(Kind.COUNT, radius_m=3000)),
}

LATERAL = ("SELECT {} FROM {} AS centres CROSS JOIN LATERAL (SELECT id,"
           " position <-> centres.place AS distance FROM points ORDER BY 2 LIMIT 1) AS nearest")
JOINED_CENTRES = {"centres as they come": "centres",
                  "centres sorted first": "(SELECT * FROM centres ORDER BY place OFFSET 0)"}


class Contender(NamedTuple):
    line: Line
    run: Callable[[], Figures]


class ZgeoOnTwoCores(Zgeo):
    """Its client has no core to itself."""
    name = "zgeo-two-cores"
    timed_loads = timed_restarts = 1
    threads = 2

    def command(self) -> process.Command:
        return ["taskset", "--cpu-list", f"{process.SERVER_CORE},{process.CLIENT_CORE}",
                *super().command()]


@contextmanager
def dialogue(command: process.Command) -> Iterator[Callable[[str], str]]:
    """Gives a function that sends the process some text, and returns its next line."""
    with subprocess.Popen(process.words(command), stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          encoding="utf-8", cwd="/") as child:
        def ask(text: str) -> str:
            assert child.stdin and child.stdout
            print(text, end="", file=child.stdin, flush=True)
            if not (line := child.stdout.readline()):
                raise BenchError(f"{command[0]} has ended without an answer")
            return line.rstrip("\n")

        try:
            yield ask
        finally:
            child.kill()


def centres_file(world: World, count: int) -> Path:
    path = world.folder / f"centres-{count}.csv"
    if not path.exists():
        with whole_or_absent(path) as partial, partial.open("w", encoding="utf-8") as file:
            file.write(HEADERS[PLAIN] + "\n")
            file.writelines(world.plain_rows(count, CENTRES_SEED))
    return path


def costs(pid: int, count: int, work: Callable[[], object]) -> Figures:
    before_ns, started_at_s = process.cpu_ns_by_process(pid), time.monotonic()
    work()
    elapsed_s = time.monotonic() - started_at_s
    return {"cpu_us": process.cpu_ns_since(pid, before_ns) / 1000 / count, "centres": count,
            "centres_rate": count / elapsed_s}


def send_file(store: Zgeo, target: str, body: Path, reply: Path = Path("/dev/null")) -> None:
    process.output_of(["curl", "--silent", "--show-error", "--fail", "--noproxy", "*",
                       "--output", reply, "--upload-file", body,
                       f"http://{process.LOOPBACK}:{store.port}{target}"])


def send_batch(store: Zgeo, target: str, count: int, reply: Path = Path("/dev/null")) -> None:
    send_file(store, f"{ROUTE}/{target}", centres_file(store.dataset.world, count), reply)


def batch_answers(store: Zgeo, target: str, count: int) -> Iterator[Answer]:
    reply = store.settings.folder / "batch-reply.ndjson"
    try:
        send_batch(store, target, count, reply)
        with reply.open(encoding="utf-8") as lines:
            yield from (answer_of(json.loads(line)) for line in lines)
    finally:
        reply.unlink(missing_ok=True)


def zgeo_contender(store: Zgeo, workload: str, title: str, target: str, count: int) -> Contender:
    return Contender(Line(workload, title, "zgeo", {}),
                     lambda: costs(store.pid, count, lambda: send_batch(store, target, count)))


def confirm_nearest(store: Zgeo, count: int, theirs: Iterable[Hit], peer: str,
                    tolerance_m: float) -> None:
    ours = batch_answers(store, "nearest/batch?k=1", count)
    for number, (our, their) in enumerate(zip(ours, theirs, strict=True)):
        if found := agreement.difference(ONE_NEAREST, our, Answer((their,)), tolerance_m):
            raise BenchError(f"zgeo and {peer} disagree on centre {number}: {found}")


def kd_tree_contenders(stack: ExitStack, stores: list[Zgeo]) -> list[Contender]:
    progress("tuning cKDTree, and comparing its answers")
    process.install(("python3-scipy",))
    dataset = stores[0].dataset
    ask = stack.enter_context(dialogue(process.on_server_core([
        DEBIAN_PYTHON, Path(__file__).with_name("tools") / "kd_tree.py", dataset.csv_file(),
        centres_file(dataset.world, CENTRES)])))
    settings = ask("")
    saved = dataset.world.folder / "kd-tree-answers.txt"
    stack.callback(saved.unlink, missing_ok=True)
    ask(f"save {saved}\n")
    for store in stores:
        with saved.open() as lines:
            hits = (Hit(f"p{row}", float(metres)) for row, metres in map(str.split, lines))
            confirm_nearest(store, CENTRES, hits, "cKDTree", KD_TREE_TOLERANCE_M)

    def timed(order: str) -> Callable[[], Figures]:
        return lambda: {"cpu_us": float(ask(f"{order}\n")) * 1e6 / CENTRES, "centres": CENTRES}

    note = f"{settings}; all answers agree"
    return [Contender(Line(NEAREST_ONE, TITLE, "kd-tree", {}, note), timed("time")),
            Contender(Line(SORTED, "the same, centres sorted beforehand", "kd-tree", {}),
                      timed("time-sorted"))]


def postgis_contender(stack: ExitStack, store: Zgeo, peer: Postgis) -> Contender:
    """The centres are in a table already, and the matches are summed up and not sent."""
    progress("trying PostGIS's joins, and comparing their answers")
    values = ", ".join(f"({number}, 'POINT({lon:.6f} {lat:.6f})')" for number, (lat, lon)
                       in enumerate(store.dataset.world.land_centres[:POSTGIS_CENTRES]))
    ask = stack.enter_context(dialogue(peer.psql()))
    ask("CREATE TEMPORARY TABLE centres (number int, place geography);"
        f" INSERT INTO centres VALUES {values}; ANALYZE centres; SELECT 1;\n")
    contenders = []
    for name, centres in JOINED_CENTRES.items():
        listed = ask(LATERAL.format("string_agg(id || ' ' || distance, ',' ORDER BY number)",
                                    centres) + ";\n")
        hits = (Hit(point, float(metres)) for point, metres in map(str.split, listed.split(",")))
        confirm_nearest(store, POSTGIS_CENTRES, hits, "PostGIS", peer.tolerance_m)

        def run(statement: str = LATERAL.format("count(id), sum(distance)", centres)) -> Figures:
            return costs(peer.pid, POSTGIS_CENTRES, lambda: ask(statement + ";\n"))

        note = f"lateral join, {name}; all answers agree"
        contenders.append(Contender(Line(NEAREST_ONE, TITLE, "postgis", {}, note), run))
    return min(contenders, key=lambda contender: contender.run()["cpu_us"])


def confirm_others(store: Zgeo, peer: Postgis) -> None:
    for target, query in OTHER_QUERIES.values():
        queries = [query._replace(centre=centre)
                   for centre in store.dataset.world.land_centres[:CHECKED_CENTRES]]
        plan = peer.plans(queries[0])[0]
        agreement.confirm_answers(queries, list(batch_answers(store, target, CHECKED_CENTRES)),
                                  peer.answers(queries, plan), peer, plan)


def interleave(contenders: list[Contender], rounds: int) -> list[Line]:
    """The first round only warms up."""
    measured = []
    for number in range(rounds + 1):
        progress(f"round {number} of {rounds}")
        measured.append([contender.run() for contender in contenders])
    for contender, *figures in zip(contenders, *measured[1:]):
        contender.line.figures = {**load.medians(figures), "cpu_spread": load.spread(figures)}
    return [contender.line for contender in contenders]


def measure(shelf: Shelf) -> list[Line]:
    with ExitStack() as stack:
        one = stack.enter_context(shelf.all_points(Zgeo, PLAIN).serving())
        two = stack.enter_context(shelf.all_points(ZgeoOnTwoCores, PLAIN).serving())
        target = "nearest/batch?k=1"
        contenders = [zgeo_contender(one, NEAREST_ONE, TITLE, target, CENTRES)]
        if "postgis" in shelf.systems:
            peer = stack.enter_context(shelf.all_points(Postgis, PLAIN).serving())
            confirm_others(one, peer)
            contenders.append(postgis_contender(stack, one, peer))
        contenders += [
            *kd_tree_contenders(stack, [one, two]),
            zgeo_contender(two, TWO_CORES, f"{TITLE} on two cores", target, CENTRES),
            zgeo_contender(one, "join-csv", f"{TITLE} as CSV", f"{target}&format=csv", CENTRES),
            *(zgeo_contender(one, f"join-{query.kind.value}", title, other, FEWER_CENTRES)
              for title, (other, query) in OTHER_QUERIES.items())]
        lines = interleave(contenders, shelf.settings.rounds)
    return lines
