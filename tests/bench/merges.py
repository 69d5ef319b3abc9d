"""Follows zgeo's merges through its metrics, and steers a store to a chosen moment before one."""
import time
from typing import Callable, NamedTuple

from . import load
from .load import Generator
from .settings import BenchError, progress
from .systems.zgeo import Zgeo
from .traffic import BATCH_SIZE, Traffic

POLL_S = 0.05  # each look costs the server about a thousandth of this
LONGEST_CYCLE_S = 1800
MESSAGE_EVERY_S = 15
CONNECTIONS = 32
SINGLES_A_STEP = 256


class Backlog(NamedTuple):
    """What is written and not yet merged. Each field is the metric of that name."""
    merges_total: int
    merging: int
    recent_rows: int
    recent_bytes: int
    recent_limit_bytes: int
    wal_bytes: int
    wal_limit_bytes: int
    wal_cap_bytes: int

    @property
    def fullness(self) -> float:
        """A merge starts at 1. It can get there in a leap, since the log's limit varies."""
        return max(self.recent_bytes / self.recent_limit_bytes,
                   self.wal_bytes / self.wal_limit_bytes)

    def describe(self) -> str:
        return (f"{self.recent_rows:,} recent rows in {self.recent_bytes / 2**20:.1f} of "
                f"{self.recent_limit_bytes / 2**20:.0f} MiB, log {self.wal_bytes / 2**20:.1f} of "
                f"{self.wal_limit_bytes / 2**20:.0f} MiB")


def store_of(traffic: Traffic) -> Zgeo:
    assert isinstance(traffic.store, Zgeo)
    return traffic.store


def backlog(store: Zgeo) -> Backlog:
    metrics = store.metrics()
    try:
        return Backlog(*(int(float(metrics[f"zgeo_{name}"])) for name in Backlog._fields))
    except KeyError as name:
        raise BenchError(f"{store.binary} has no metric {name}") from None


def await_ends(store: Zgeo, count: int, writer: Generator) -> None:
    """Returns once at least `count` more merges have finished."""
    before = backlog(store).merges_total
    deadline_s = time.monotonic() + LONGEST_CYCLE_S * count
    next_message_s = time.monotonic() + MESSAGE_EVERY_S
    while (finished := backlog(store).merges_total - before) < count:
        writer.expect_running()
        if time.monotonic() > deadline_s:
            raise BenchError(f"{store.label} finished only {finished} of {count} merges")
        if time.monotonic() > next_message_s:
            next_message_s += MESSAGE_EVERY_S
            progress(f"{finished} of {count} merges; {backlog(store).describe()}")
        time.sleep(POLL_S)


def await_rest(store: Zgeo) -> Backlog:
    while (now := backlog(store)).merging:
        time.sleep(POLL_S)
    return now


def write_until(traffic: Traffic, batch_size: int,
                is_enough: Callable[[Backlog], bool]) -> list[Backlog]:
    """In small steps, and at most until a merge begins. Returns the state after each step."""
    store = store_of(traffic)
    states = [await_rest(store)]
    with load.connected(traffic.job(1 if batch_size > 1 else CONNECTIONS, batch_size)) as writer:
        while not (is_enough(now := states[-1]) or now.merging
                   or now.merges_total > states[0].merges_total):
            writer.run(requests=1 if batch_size > 1 else SINGLES_A_STEP)
            states.append(backlog(store))
    return states


def fill(traffic: Traffic, fullness: float) -> None:
    write_until(traffic, BATCH_SIZE, lambda now: now.fullness >= fullness)
