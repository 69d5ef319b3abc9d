"""The time from a launch to the first answer, after a clean stop and after the worst kill."""
import math
import statistics

from . import load, merges, traffic
from .data import FLEET, PLAIN, Pattern
from .load import Generator
from .merges import Backlog
from .results import Line
from .settings import BenchError, progress
from .shelf import Shelf
from .systems.redis import Redis
from .systems.zgeo import Release, Zgeo
from .traffic import BATCH_SIZE, Traffic

CLEAN_RESTARTS = 15
WRITES_BEFORE_A_STOP = 100
FILLING_CONNECTIONS = 8
# No two merges last equally long, so each that falls short lowers the aim by this factor.
AIM_SHARE = 0.9
MOST_MERGES = 20
MOST_STEPS_A_CYCLE = 100_000


def restart_ms(adds: Traffic) -> float:
    with load.connected(adds.job(1)) as writer:
        writer.run(requests=WRITES_BEFORE_A_STOP)
    adds.store.stop()
    return adds.store.start() * 1000


def after_clean_stop(shelf: Shelf) -> list[Line]:
    with traffic.to_copy_of(shelf.all_points(Zgeo, PLAIN), Pattern.ADD) as ours, \
            traffic.to_copy_of(shelf.all_points(Release, PLAIN), Pattern.ADD) as released:
        both = (ours, released)
        rounds = [[restart_ms(adds) for adds in both] for _ in range(CLEAN_RESTARTS)]
        for adds in both:
            adds.expect_all_writes()
    return [Line("clean", "after writes and a clean stop", adds.store.name,
                 {"restart_ms": statistics.median(times_ms)})
            for adds, times_ms in zip(both, zip(*rounds))]


def write_through_merge(store: Zgeo, writer: Generator, aim_bytes: float) -> Backlog | None:
    """Writes until a merge runs with `aim_bytes` of newer log, or else until it has ended. Returns
    the last state in which it was seen to run."""
    merges_before = merges.backlog(store).merges_total
    last = None
    for _ in range(MOST_STEPS_A_CYCLE):
        writer.run(requests=FILLING_CONNECTIONS)
        now = merges.backlog(store)
        if now.merges_total > merges_before:
            return last
        if now.merging:
            last = now
            if now.wal_bytes >= aim_bytes:
                return last
    raise BenchError(f"{store.label} does not merge")


def write_to_fullest_log(store: Zgeo, writer: Generator) -> Backlog:
    """One merge shows how much log can be written before it ends. This returns in a later one,
    when nearly as much has been."""
    aim_bytes = math.inf
    for _ in range(MOST_MERGES):
        seen = write_through_merge(store, writer, aim_bytes)
        if seen and seen.wal_bytes >= aim_bytes:
            return seen
        if seen:
            aim_bytes = (seen.wal_bytes if aim_bytes == math.inf else aim_bytes) * AIM_SHARE
    raise BenchError(f"the merges of {store.label} end too soon to be interrupted")


def after_kill(store: Zgeo, pattern: Pattern, name: str) -> Line:
    progress(f"filling the log of {store.label}")
    with traffic.to_copy_of(store, pattern) as writes:
        victim = merges.store_of(writes)
        with load.connected(writes.job(FILLING_CONNECTIONS, BATCH_SIZE)) as writer:
            last = write_to_fullest_log(victim, writer)
            victim.kill()
        start_s = victim.start()
        writes.expect_all_writes()
    return Line(f"kill-{name}", f"after a kill in a merge: {name}", store.name,
                {"restart_ms": start_s * 1000},
                f"{last.recent_rows:,} rows not merged; {last.wal_bytes / 2**20:.1f} MiB of log "
                "since the merge began")


def measure(shelf: Shelf) -> list[Line]:
    clean = after_clean_stop(shelf)
    with shelf.all_points(Redis, PLAIN).serving() as redis:
        snapshot_ms = min(redis.figures["restart_ms"], redis.timed_restart_ms())
    kills = [after_kill(shelf.fleet(Zgeo, FLEET), Pattern.MOVE, "fleet"),
             after_kill(shelf.all_points(Zgeo, PLAIN), Pattern.ADD, "adds")]
    worse = max(kills, key=lambda line: line.figures["restart_ms"])
    return [*clean, *kills, Line("kill", "after a kill: the worse", "zgeo", worse.figures),
            Line("kill", "from its snapshot", redis.name, {"restart_ms": snapshot_ms})]
