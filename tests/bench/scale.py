"""zgeo alone at several sizes, as imported and after every point has moved."""
import itertools
import statistics
from contextlib import ExitStack

from . import footprint, load, machine, process, reads
from .data import PLAIN, Dataset, World
from .query import Kind
from .results import Line, Results
from .settings import Settings
from .systems.zgeo import Zgeo
from .workloads import NEAREST, RADIUS

GROUPS = ("reads", "heap", "disk")
CENTRES_FOR_MEAN_HITS = 5000


def line_name(workload: str, size: int, is_moved: bool = False) -> str:
    return f"{workload}-{size}{'-moved' if is_moved else ''}"


def line_title(size: int, is_moved: bool) -> str:
    return f"{size:,} points{', all moved' if is_moved else ''}"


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


def run(settings: Settings, sizes: list[int], largest_moved: float, groups: list[str]) -> Results:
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
            if "heap" in groups:
                results.lines += footprint.heap_lines(store)
            if "disk" in groups and store.dataset.count <= largest_moved:
                moved, line = stack.enter_context(footprint.all_moved(store))
                moved.figures.update(point_bytes=moved.stored_bytes() / store.dataset.count,
                                     restart_ms=moved.timed_restart_ms())
                results.lines.append(line)
                stores.append((moved, True))
        if "reads" in groups:
            results.lines += read_lines(settings, world, stores)
        results.lines += [store_line(store, is_moved) for store, is_moved in stores]
    return results
