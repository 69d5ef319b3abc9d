"""What fences cost the fleet's moves, and how soon their events arrive.

Few moves of 50 m cross the border of a zone. To load the readers, a fence also has a filter on the
speed, which is new with each move.
"""
import base64
import json
import os
import socket
import tempfile
import time
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Iterator, NamedTuple

from . import load, merges, process, receiver, traffic, writes, zones
from .data import FLEET, FLEET_SIZE, PLAIN, Pattern
from .load import Job
from .results import Figures, Line
from .settings import BenchError, progress
from .shelf import Shelf
from .systems.zgeo import ROUTE, Zgeo, target_of
from .traffic import Traffic
from .workloads import NEAREST
from .writes import USUAL_CONNECTIONS, Case, Runner

ZONE_COUNT, MANY_ZONES = 100_000, 1_000_000
STREAM_COUNT = 1000
MOVES_A_SECOND, PACED_CONNECTIONS, PACED_S = 10_000, 256, 20
HOOKED_EVENTS_A_SECOND = 2000
CROWD = 1_000_000
TURN_S = 1  # A daemon that has seen no write for ten seconds merges early, suspended or not.
IN_ZONES: dict[str, object] = {"zones": "zones"}
FAST_IN_ZONES: dict[str, object] = {**IN_ZONES, "where": "speed>=65"}
FAST_ANYWHERE: dict[str, object] = {"bbox": "-180,-90,180,90", "where": "speed>=65"}


class ZgeoWithFences(Zgeo):
    """It lets a reader stall for the whole run."""

    def command(self) -> process.Command:
        return [*super().command(), "--webhook-hosts", process.LOOPBACK, "--client-timeout", "1h"]


class Setup(NamedTuple):
    name: str
    title: str
    fence: dict[str, object] | None = None
    zone_count: int = 0
    route: str = ROUTE
    has_streams: bool = False


SETUPS = [
    Setup("unfenced", "no fence"),
    Setup("fence-elsewhere", "a fence on another collection", IN_ZONES, ZONE_COUNT, "/v1/other"),
    Setup("fenced", f"{ZONE_COUNT:,} zones", IN_ZONES, ZONE_COUNT),
    Setup("fenced-many", f"{MANY_ZONES:,} zones", IN_ZONES, MANY_ZONES),
    Setup("fenced-speed", f"{ZONE_COUNT:,} zones and a filter", FAST_IN_ZONES, ZONE_COUNT),
    Setup("fenced-streams", f"the same with {STREAM_COUNT:,} streams and a stalled one",
          FAST_IN_ZONES, ZONE_COUNT, has_streams=True),
]


def put(store: Zgeo, target: str, members: dict[str, object]) -> None:
    with tempfile.TemporaryFile() as body:
        body.write(json.dumps(members).encode())
        body.seek(0)
        store.fetch(target, body, "PUT")


def last_seq(store: Zgeo) -> int:
    return int(store.metrics().get(f'zgeo_events_total{{collection="{ROUTE[4:]}"}}', 0))


@contextmanager
def fleet_with(shelf: Shelf, setup: Setup) -> Iterator[Traffic]:
    """The restart merges the zones, as ten quiet seconds would."""
    with traffic.to_copy_of(shelf.fleet(ZgeoWithFences, FLEET), Pattern.MOVE) as moves:
        store = merges.store_of(moves)
        if setup.zone_count:
            with zones.file_of(shelf.world, min(setup.zone_count, shelf.points)).open("rb") as body:
                store.fetch("/v1/zones/shapes", body)
        if setup.fence:
            put(store, f"{setup.route}/fences/f", setup.fence)
        store.stop()
        store.start()
        yield moves


def following(job: Job, queries: list[str]) -> Job:
    script, _ = load.write_script(job.server, "streams", (
        f"GET\t{ROUTE}/events?follow{query}" for query in queries))
    return replace(job, flags=[*job.flags, "--follow", script])


def stream_queries() -> list[str]:
    """Each has its own hundred vehicles, so every event goes to one of them."""
    return ["".join(f"&id=p{number}" for number in range(first, FLEET_SIZE, STREAM_COUNT))
            for first in range(STREAM_COUNT)]


class Side:
    """One daemon's share of the turns. It is suspended during the others'."""

    def __init__(self, stack: ExitStack, shelf: Shelf, setup: Setup) -> None:
        progress(f"setting up {setup.title}")
        self.case = Case(setup.name, f"fleet moves, {setup.title}", USUAL_CONNECTIONS)
        self.moves = stack.enter_context(fleet_with(shelf, setup))
        self.store = merges.store_of(self.moves)
        self.wanted = shelf.settings.merges
        if self.wanted:
            merges.fill(self.moves, writes.NEARLY_FULL)
        job = self.moves.job(USUAL_CONNECTIONS)
        if setup.has_streams:
            job = following(job, stream_queries())
            stalled = stack.enter_context(socket.create_connection((process.LOOPBACK,
                                                                    self.store.port)))
            stalled.sendall(f"GET {ROUTE}/events?follow HTTP/1.0\r\n\r\n".encode())
        self.runner = Runner(stack, job)
        self.last_merge = merges.backlog(self.store).merges_total + 1
        self.first_seq, self.heap = last_seq(self.store), process.HeapWatch(self.store.pid)
        self.is_counting, self.is_done = not self.wanted, False
        stack.callback(process.resume, self.store.pid)
        process.suspend(self.store.pid)

    def look(self) -> bool:
        self.heap.look()
        if self.wanted:
            self.is_done = merges.backlog(self.store).merges_total >= self.last_merge
        return self.is_done

    def start_counting(self) -> None:
        process.resume(self.store.pid)
        self.last_merge = merges.backlog(self.store).merges_total + self.wanted
        self.first_seq = last_seq(self.store)
        process.suspend(self.store.pid)
        self.runner.turns.clear()
        self.is_counting, self.is_done = True, False

    def take_turn(self) -> None:
        process.resume(self.store.pid)
        self.runner.take_turn(lambda: writes.own_turn(self.runner.writer, self.store, TURN_S,
                                                      self.look))
        if self.is_done and not self.is_counting:
            self.start_counting()
        spent_s = len(self.runner.turns) * TURN_S
        self.is_done |= not self.wanted and spent_s >= self.store.settings.brief_seconds

    def lines(self) -> list[Line]:
        process.resume(self.store.pid)
        self.moves.expect_all_writes()
        turns, events = self.runner.turns, last_seq(self.store) - self.first_seq
        if "events" in turns[0] and sum(turn["events"] for turn in turns) < 0.9 * events:
            raise BenchError("the streams fell behind")
        line = self.case.line("zgeo", {**self.runner.total(), "merges": self.wanted})
        share = events / sum(turn["requests"] for turn in turns)
        line.note = "; ".join(filter(None, [f"{share:.1%} of moves give an event", line.note]))
        return [line, Line(f"{self.case.name}-heap", self.case.title, "zgeo",
                           {"heap_mib": self.heap.peak_bytes / 2**20})]


def rates(shelf: Shelf) -> list[Line]:
    """Each daemon is sustained from the end of one merge to the end of a later one."""
    with ExitStack() as stack:
        sides = [Side(stack, shelf, setup) for setup in SETUPS]
        os.sync()
        while busy := [side for side in sides if not side.is_done]:
            for side in busy:
                side.take_turn()
                if side.is_done:
                    progress(f"{side.case.title}: {len(side.runner.turns)} turns")
        lines = [line for side in sides for line in side.lines()]
    return lines


def delay(shelf: Shelf) -> list[Line]:
    """Each move carries the time when it was due, which its event then shows."""
    with fleet_with(shelf, Setup("", "", FAST_IN_ZONES, ZONE_COUNT)) as moves:
        template = moves.store.write_template(Pattern.MOVE, False)[:-1] + ',"due":<due>}'
        job = following(moves.job(PACED_CONNECTIONS, rate=MOVES_A_SECOND, template=template), [""])
        store = merges.store_of(moves)
        with load.connected(job) as generator:
            first_seq = last_seq(store)
            figures = load.with_costs(job, lambda: generator.run(PACED_S))
        if figures["events"] != last_seq(store) - first_seq:
            raise BenchError("the stream missed events")
    note = f"{figures['events']:,.0f} events, with a p99 of {figures['event_p99_us']:,.0f} µs"
    return [Line("event-delay", f"{MOVES_A_SECOND:,} fleet moves a second, and a stream", "zgeo",
                 {**figures, "connections": PACED_CONNECTIONS}, note)]


def await_events(hooks: receiver.Receiver, count: int) -> None:
    deadline_s = time.monotonic() + 600
    while len(hooks.seqs) < count and time.monotonic() < deadline_s:
        time.sleep(merges.POLL_S)
    if hooks.seqs != list(range(1, count + 1)):
        raise BenchError("the receiver did not get every event once, and in order")


def webhooks(shelf: Shelf) -> list[Line]:
    """The fence's first members are a backlog, which shows the most that a webhook can send."""
    with receiver.receiving() as hooks, fleet_with(shelf, Setup("", "")) as moves:
        store, started_at_s = merges.store_of(moves), time.monotonic()
        put(store, f"{ROUTE}/fences/f", {**FAST_ANYWHERE, "webhook": {
            "url": hooks.url, "secret": "whsec_" + base64.b64encode(bytes(32)).decode()}})
        await_events(hooks, backlog := last_seq(store))
        most_rate = backlog / (time.monotonic() - started_at_s)
        hooks.most_delay_s = 0
        job = moves.job(PACED_CONNECTIONS, rate=2.05 * HOOKED_EVENTS_A_SECOND)
        figures = load.run(job, PACED_S)
        await_events(hooks, last_seq(store))
        figures.update(event_rate=(len(hooks.seqs) - backlog) / (PACED_S + load.WARM_UP_SECONDS),
                       late_ms=hooks.most_delay_s * 1000, backlog_rate=most_rate)
    return [Line("webhooks", "paced fleet moves, and a webhook that takes 50 ms", "zgeo",
                 {**figures, "connections": PACED_CONNECTIONS})]


def crowd(shelf: Shelf) -> list[Line]:
    """One zone takes in all points of a large collection, while it is being searched."""
    with shelf.store(ZgeoWithFences, PLAIN, CROWD).taking_writes() as store:
        script, count = load.write_script(store, "crowd", (
            f"GET\t{target_of(query)}" for query in NEAREST.queries(shelf.world)))
        put(store, f"{ROUTE}/fences/f", IN_ZONES)
        job = Job("crowd", store, script, count, flags=["--rate", 1000])
        with load.connected(job) as reader, process.watching_heap(store.pid) as heap:
            reader.start()
            started_at_s = time.monotonic()
            put(store, "/v1/zones/shapes/all", {"lat": 0, "lon": 0, "radius": "20000km"})
            figures: Figures = {"load_s": time.monotonic() - started_at_s}
            reads = reader.stop()
        if last_seq(store) != store.dataset.count:
            raise BenchError(f"{last_seq(store)} points entered the zone")
    note = f"reads meanwhile: p99 {reads['p99_us']:,.0f} µs, slowest {reads['slowest_ms']:,.0f} ms"
    return [Line("crowd", f"a zone gains {store.dataset.count:,} members", "zgeo",
                 {**figures, "heap_mib": heap.peak_bytes / 2**20}, note)]


GROUPS = {"fence-rates": rates, "fence-delay": delay, "fence-webhooks": webhooks,
          "fence-crowd": crowd}
