"""The rate and cost of durable writes. zgeo's are sustained across merges, whose cost counts."""
from contextlib import ExitStack
from typing import NamedTuple

from . import load, merges, traffic
from .data import FLEET, PLAIN, Pattern
from .results import Figures, Line
from .settings import progress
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


def brief(writes: Traffic, case: Case) -> Figures:
    return load.run(writes.job(case.connections, case.batch_size),
                    writes.store.settings.brief_seconds)


def sustained(writes: Traffic, case: Case) -> Figures:
    """From the end of one merge to the end of a later one, so that whole cycles are counted."""
    store = merges.store_of(writes)
    job = writes.job(case.connections, case.batch_size)
    merges.fill(writes, NEARLY_FULL)
    with load.connected(job) as writer:
        def across(count: int) -> Figures:
            writer.start()
            finished = merges.await_ends(store, count, writer)
            return {**writer.stop(), "merges": finished}

        across(1)
        return load.with_costs(job, lambda: across(store.settings.merges))


def own_lines(store: Zgeo, pattern: Pattern, cases: list[Case]) -> list[Line]:
    """Each case starts from the loaded points, and its daemon is gone before the next is timed."""
    lines = []
    for case in cases:
        progress(f"{case.title} on {connections_title(case.connections)}")
        with traffic.to_copy_of(store, pattern) as writes:
            is_sustained = case.is_sustained and store.settings.merges > 0
            figures = sustained(writes, case) if is_sustained else brief(writes, case)
            lines.append(case.line(store.name, figures))
            if case.batch_size > 1:
                writes.expect_all_points()
            else:
                writes.expect_all_writes()
    return lines


def measure(store: Zgeo, peers: list[WritableStore], pattern: Pattern,
            cases: list[Case]) -> list[Line]:
    """The peers run before and after zgeo, and the faster of their two runs counts."""
    with ExitStack() as stack:
        rivals = [stack.enter_context(traffic.to_copy_of(peer, pattern)) for peer in peers]
        runs = [(rival, case) for case in cases for rival in rivals
                if case.batch_size > 1 or case.connections == USUAL_CONNECTIONS
                or not isinstance(rival.store, Release)]
        before = [brief(*run) for run in runs]
        lines = own_lines(store, pattern, cases)
        after = [brief(*run) for run in runs]
        for rival in rivals:
            rival.expect_all_points()
    lines += [case.line(rival.store.name, max(both, key=lambda figures: figures["rate"]))
              for (rival, case), *both in zip(runs, before, after)]
    order = [line_name(case.name, case.connections) for case in cases]
    return sorted(lines, key=lambda line: order.index(line.workload))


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
