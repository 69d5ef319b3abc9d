"""Work from a cold page cache, beside release 0.1. Only the store's own file is evicted."""
import os
import statistics
import subprocess
import tempfile
import time
import urllib.request
from contextlib import contextmanager
from pathlib import Path
from typing import Callable, Iterator

from . import load, process
from .data import PLAIN, RICH
from .results import Figures, Line
from .settings import BenchError, progress
from .shelf import Shelf
from .systems.zgeo import COLLECTION, ROUTE, STORE_FILE, Release, Zgeo
from .workloads import NEAREST

SEARCHES = 20
SEARCHES_TO_WARM_UP = 100_000
ROUNDS = {PLAIN: 3, RICH: 1}
BLOCK_BYTES = 2**20


def evict(store: Zgeo) -> None:
    """The kernel keeps pages that are dirty or mapped, so the daemon must be stopped."""
    with (store.folder / STORE_FILE).open("rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


@contextmanager
def started_cold(store: Zgeo) -> Iterator[None]:
    evict(store)
    store.probe_target = "/health"
    with store.running():
        yield


def first_searches(store: Zgeo) -> Figures:
    queries = NEAREST.queries(store.dataset.world)[:SEARCHES]
    with started_cold(store):
        totals_bytes = [process.read_bytes(store.pid)]
        for query in queries:
            store.answers([query])
            totals_bytes.append(process.read_bytes(store.pid))
    each_kb = [(after - before) / 1000 for before, after in zip(totals_bytes, totals_bytes[1:])]
    if not any(each_kb) and totals_bytes[0] == 0:
        raise BenchError(f"{store.folder} cannot be evicted; it must be on a disk")
    return {"mean_kb": statistics.fmean(each_kb), "most_kb": max(each_kb)}


def seconds_of(work: Callable[[], object]) -> float:
    started_at_s = time.monotonic()
    work()
    return time.monotonic() - started_at_s


def command_s(store: Zgeo, name: str, *arguments: str | Path) -> float:
    command = process.on_server_core([store.binary, name, "--data", store.folder, *arguments])

    def run() -> None:
        done = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
        if done.returncode != 0:
            raise BenchError(f"{' '.join(command)} failed: {done.stderr}")
    evict(store)
    return seconds_of(run)


def backup_s(store: Zgeo) -> float:
    with tempfile.TemporaryDirectory(dir=store.settings.folder) as folder:
        return command_s(store, "backup", Path(folder) / "copy")


def download_s(store: Zgeo, target: str) -> float:
    def download() -> None:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://{process.LOOPBACK}:{store.port}{target}") as reply:
            while reply.read(BLOCK_BYTES):
                pass
    with started_cold(store):
        return seconds_of(download)


def warm_up_s(store: Zgeo) -> float:
    script, _ = load.write_script(store, "cold",
                                  map(store.request, NEAREST.queries(store.dataset.world)))
    with started_cold(store), load.connected(load.Job("cold", store, script)) as generator:
        return seconds_of(lambda: generator.run(requests=SEARCHES_TO_WARM_UP))


WARM_UP = f"the first {SEARCHES_TO_WARM_UP:,} searches"
JOBS: dict[str, Callable[[Zgeo], float]] = {
    "export": lambda store: command_s(store, "export", COLLECTION),
    "check": lambda store: command_s(store, "check"),
    "backup": backup_s,
    "GET /points": lambda store: download_s(store, f"{ROUTE}/points"),
    "GET /backup": lambda store: download_s(store, "/backup"),
    WARM_UP: warm_up_s,
}


def line_name(kind: str, job: str) -> str:
    return f"cold-{kind}-{job}"


def lines_of(shelf: Shelf, kind: str) -> list[Line]:
    stores = [shelf.all_points(system, kind) for system in (Zgeo, Release)]
    for store in stores:
        if not store.is_loaded():
            store.timed_load(1)
    lines = [Line(line_name(kind, "nearest"), f"{kind}: each of the first {SEARCHES} searches",
                  store.name, first_searches(store)) for store in stores]
    for name, job in JOBS.items():
        progress(f"cold {kind}: {name}")
        rounds = [[job(store) for store in stores] for _ in range(ROUNDS[kind])]
        lines += [Line(line_name(kind, name), f"{kind}: {name}", store.name,
                       {"cold_s": statistics.median(times_s)})
                  for store, times_s in zip(stores, zip(*rounds))]
    for store in stores:
        store.remove_folder()  # Later groups must find a cache as an import leaves it.
    return lines


def measure(shelf: Shelf) -> list[Line]:
    return lines_of(shelf, PLAIN) + lines_of(shelf, RICH)
