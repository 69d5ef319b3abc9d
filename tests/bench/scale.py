"""zgeo alone at several sizes, as imported and after every point has moved."""
import itertools
import statistics
import time
from contextlib import ExitStack

from . import load, machine, process, reads
from .data import PLAIN, WRITES_SEED, Dataset, World
from .query import Kind
from .results import Line, Results
from .settings import Settings, progress
from .systems.zgeo import Zgeo
from .workloads import NEAREST, RADIUS

POINTS_A_BATCH = 1000
# In a larger store each small batch writes several pages a point, and all of them take an hour.
# The large batch is still far too small a share of the store to make it rebuild itself.
SMALL_BATCHES_UP_TO = 5_000_000
POINTS_A_LARGE_BATCH = 250_000
POINTS_A_MESSAGE = 1_000_000
CENTRES_FOR_MEAN_HITS = 5000


def line_name(workload: str, size: int, is_moved: bool = False) -> str:
    return f"{workload}-{size}{'-moved' if is_moved else ''}"


def line_title(size: int, is_moved: bool) -> str:
    return f"{size:,} points{', all moved' if is_moved else ''}"


def move_every_point(store: Zgeo) -> None:
    """To a freshly drawn position, so that the data as a whole is as dense as before."""
    count = store.dataset.count
    rows = store.dataset.world.plain_rows(count, WRITES_SEED)
    peak_bytes = 0
    writing_s = 0.0
    batch_size = POINTS_A_BATCH if count <= SMALL_BATCHES_UP_TO else POINTS_A_LARGE_BATCH
    for moved in range(0, count, batch_size):
        if moved % POINTS_A_MESSAGE == 0:
            progress(f"moving points: {moved:,} of {count:,}")
        batch = list(itertools.islice(rows, batch_size))
        started_at_s = time.monotonic()
        store.replace_points(batch)
        writing_s += time.monotonic() - started_at_s
        peak_bytes = max(peak_bytes, process.heap_bytes(store.pid))
    store.expect_points(count)
    store.figures.update(load_s=writing_s, load_heap_mb=peak_bytes / 1e6,
                         point_bytes=store.stored_bytes() / count,
                         restart_ms=store.timed_restart_ms())


def mean_hits(store: Zgeo) -> float:
    queries = RADIUS.queries(store.dataset.world)[:CENTRES_FOR_MEAN_HITS]
    answers = store.answers([query._replace(kind=Kind.COUNT) for query in queries])
    return statistics.fmean(answer.counts[0] for answer in answers)


def store_line(store: Zgeo, is_moved: bool) -> Line:
    size = store.dataset.count
    figures = {**store.figures, "serving_heap_mb": process.heap_bytes(store.pid) / 1e6}
    if "load_s" in figures:
        figures["point_load_us"] = figures["load_s"] * 1e6 / size
    return Line(line_name("store", size, is_moved), line_title(size, is_moved), "zgeo", figures)


def read_lines(settings: Settings, world: World, stores: list[tuple[Zgeo, bool]]) -> list[Line]:
    cases = list(itertools.product((NEAREST, RADIUS), stores))
    jobs = [reads.cheapest_job(workload, workload.queries(world), store)[0]
            for workload, (store, _) in cases]
    lines = []
    for (workload, (store, is_moved)), figures in zip(cases, load.interleave(jobs, settings)):
        if workload is RADIUS:
            figures["hits"] = mean_hits(store)
            figures["hit_cpu_us"] = figures["cpu_us"] / figures["hits"]
        size = store.dataset.count
        lines.append(Line(line_name(workload.name, size, is_moved),
                          f"{workload.title}, {line_title(size, is_moved)}", "zgeo", figures))
    return lines


def run(settings: Settings, sizes: list[int], largest_moved: float) -> Results:
    """All the daemons stay up, so that their rounds can be interleaved."""
    world = World(settings.folder)
    results = Results(machine.facts(settings))
    with ExitStack() as stack:
        imported = [stack.enter_context(Zgeo(settings, Dataset(world, PLAIN, size)).serving())
                    for size in sizes]
        results.facts["Versions"] = imported[0].version()
        stores = []
        for store in imported:
            stores.append((store, False))
            if store.dataset.count <= largest_moved:
                twin = stack.enter_context(store.taking_writes())
                move_every_point(twin)
                stores.append((twin, True))
        results.lines += read_lines(settings, world, stores)
        results.lines += [store_line(store, is_moved) for store, is_moved in stores]
    return results
