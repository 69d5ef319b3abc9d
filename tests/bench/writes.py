"""The rate and cost of durable writes. zgeo's are sustained across merges, whose cost counts.

The time that a flush takes drifts by a third within minutes, so zgeo and its peers take turns.
"""
import math
import statistics
import time
from contextlib import ExitStack
from typing import Callable, NamedTuple

from . import load, merges, process, traffic
from .data import FLEET, PLAIN, Pattern
from .load import Generator, Job
from .results import Figures, Line
from .settings import BenchError, progress
from .shelf import Shelf
from .systems.redis import Redis, RedisWithHashes
from .systems.server import WritableStore
from .systems.zgeo import Release, Zgeo
from .traffic import BATCH_SIZE, Traffic

USUAL_CONNECTIONS = 32
CONNECTIONS = (USUAL_CONNECTIONS, 1, 256)
BATCH_CONNECTIONS = (USUAL_CONNECTIONS, 2)
NEARLY_FULL = 0.9
BUSY_CLIENT_SHARE = 0.9
SUSTAINED_TURN_S, SHORT_TURN_S = 2, 0.25
PEERS_BATCH_TURN_S = 4  # Release 0.1 takes more than a second to answer 32 batches.


class Case(NamedTuple):
    name: str
    title: str
    connections: int
    batch_size: int = 1
    is_sustained: bool = True

    def line(self, system: str, figures: Figures) -> Line:
        notes = []
        if system == "zgeo" and not figures.get("merges"):
            notes.append("a short run, without the cost of merges")
        if figures["client_share"] > BUSY_CLIENT_SHARE:
            notes.append("**the client may have been the limit**")
        return Line(line_name(self.name, self.connections),
                    f"{self.title}, {connections_title(self.connections)}", system,
                    {**figures, "connections": self.connections}, "; ".join(notes))


def line_name(workload: str, connections: int) -> str:
    return f"{workload}-{connections}"


def connections_title(count: int) -> str:
    return f"{count} connection{'s' if count > 1 else ''}"


class Runner:
    """One system's side of a case, and the figures of its turns."""

    def __init__(self, stack: ExitStack, job: Job) -> None:
        self.job = job
        self.writer: Generator = stack.enter_context(load.connected(self.job))
        self.writer.run(load.WARM_UP_SECONDS)
        self.turns: list[Figures] = []

    def take_turn(self, work: Callable[[], Figures]) -> None:
        self.turns.append(load.with_costs(self.job, work))

    def total(self) -> Figures:
        counts = [turn["requests"] for turn in self.turns]
        by_write = {metric: statistics.fmean([turn[metric] for turn in self.turns], counts)
                    for metric in ("cpu_us", "written_bytes") if metric in self.turns[0]}
        return {**load.medians(self.turns), **by_write,
                "rate": statistics.harmonic_mean([turn["rate"] for turn in self.turns], counts),
                "slowest_ms": max(turn["slowest_ms"] for turn in self.turns)}


def own_turn(writer: Generator, store: Zgeo, seconds: float,
             is_done: Callable[[], bool]) -> Figures:
    """It leaves the daemon suspended, so that no merge goes on unpaid during the peers' turns."""
    started_at_s = time.monotonic()
    writer.start()
    while True:
        time.sleep(merges.POLL_S)
        if is_done() or time.monotonic() > started_at_s + seconds:
            break
    figures = writer.stop()
    process.suspend(store.pid)
    return {**figures, "rate": figures["requests"] / (time.monotonic() - started_at_s)}


def take_turns(writes: Traffic, rivals: list[Traffic], case: Case) -> list[Line]:
    """A sustained run is from the end of one merge to the end of a later one: whole cycles."""
    store = merges.store_of(writes)
    wanted = store.settings.merges if case.is_sustained else 0
    with ExitStack() as stack:
        if wanted:
            merges.fill(writes, NEARLY_FULL)
        ours, *theirs = (Runner(stack, each.job(case.connections, case.batch_size))
                         for each in [writes, *rivals])
        if wanted:
            ours.writer.start()
            merges.await_ends(store, 1, ours.writer)
            ours.writer.stop()
        last_merge = merges.backlog(store).merges_total + wanted
        turn_s = SUSTAINED_TURN_S if wanted else SHORT_TURN_S
        most_s = merges.LONGEST_CYCLE_S * wanted or store.settings.brief_seconds

        def is_done() -> bool:
            return wanted > 0 and merges.backlog(store).merges_total >= last_merge

        stack.callback(process.resume, store.pid)
        while not is_done() and len(ours.turns) < math.ceil(most_s / turn_s):
            ours.take_turn(lambda: own_turn(ours.writer, store, turn_s, is_done))
            for peer in theirs:
                peer.take_turn(lambda: peer.writer.run(
                    PEERS_BATCH_TURN_S if case.batch_size > 1 else SHORT_TURN_S))
            process.resume(store.pid)
        if wanted and not is_done():
            raise BenchError(f"{store.label} did not finish {wanted} merges")
    return [case.line(store.name, {**ours.total(), **({"merges": wanted} if wanted else {})}),
            *(case.line(peer.job.server.name, peer.total()) for peer in theirs)]


def measure(store: Zgeo, peers: list[WritableStore], pattern: Pattern,
            cases: list[Case]) -> list[Line]:
    """Each case starts zgeo from the loaded points."""
    lines = []
    with ExitStack() as stack:
        rivals = [stack.enter_context(traffic.to_copy_of(peer, pattern)) for peer in peers]
        for case in cases:
            progress(f"{case.title} on {connections_title(case.connections)}")
            with_release = case.batch_size > 1 or case.connections == USUAL_CONNECTIONS
            with traffic.to_copy_of(store, pattern) as writes:
                lines += take_turns(writes, [rival for rival in rivals if with_release
                                             or not isinstance(rival.store, Release)], case)
                (writes.expect_all_points if case.batch_size > 1 else writes.expect_all_writes)()
        for rival in rivals:
            rival.expect_all_points()
    return lines


def single_cases(shelf: Shelf, name: str, title: str, *sustained_on: int) -> list[Case]:
    settings = shelf.settings
    return [Case(name, title, count, is_sustained=settings.sustains_all or count in sustained_on)
            for count in settings.connections]


def adds(shelf: Shelf) -> list[Line]:
    return measure(shelf.all_points(Zgeo, PLAIN),
                   [shelf.all_points(Redis, PLAIN), shelf.all_points(Release, PLAIN)], Pattern.ADD,
                   single_cases(shelf, "adds", "single adds", USUAL_CONNECTIONS))


def moves(shelf: Shelf) -> list[Line]:
    cases = single_cases(shelf, "moves", "single moves without properties", USUAL_CONNECTIONS)
    return measure(shelf.fleet(Zgeo, PLAIN),
                   [shelf.fleet(Redis, PLAIN), shelf.fleet(Release, PLAIN)], Pattern.MOVE, cases)


def fleet(shelf: Shelf) -> list[Line]:
    peers: list[WritableStore] = [shelf.fleet(RedisWithHashes, FLEET), shelf.fleet(Redis, PLAIN),
                                  shelf.fleet(Release, FLEET)]
    return measure(shelf.fleet(Zgeo, FLEET), peers, Pattern.MOVE,
                   single_cases(shelf, "fleet", "fleet moves", USUAL_CONNECTIONS, 256))


def batches(shelf: Shelf) -> list[Line]:
    cases = [Case("batches", f"fleet moves in batches of {BATCH_SIZE:,}", count, BATCH_SIZE)
             for count in BATCH_CONNECTIONS]
    return measure(shelf.fleet(Zgeo, FLEET), [shelf.fleet(Release, FLEET)], Pattern.MOVE, cases)
