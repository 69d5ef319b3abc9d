"""zgeo beside its peers, on one number of points."""
from contextlib import ExitStack
from typing import Callable

from . import (cold, fences, filters, footprint, joins, machine, mixed, process, reads, restarts,
               routes, shapes, terms, tiles, writes)
from .data import PLAIN, RICH, Dataset, World
from .results import Line, Results
from .settings import BenchError, Settings, progress
from .shelf import Shelf
from .systems.postgis import Postgis
from .systems.redis import Redis, RedisAsLoaded
from .systems.server import Store
from .systems.zgeo import Zgeo
from .workloads import WORKLOADS, Workload

STORES: dict[str, type[Store]] = {
    "zgeo": Zgeo, "redis": Redis, "redis-as-loaded": RedisAsLoaded, "postgis": Postgis}
LOADERS = ("zgeo", "redis", "postgis")
SYSTEM_NAMES = [*STORES, "floor"]
# Each of these starts the servers that it needs, and stops them again.
WRITE_GROUPS: dict[str, Callable[[Shelf], list[Line]]] = {
    "adds": writes.adds, "moves": writes.moves, "fleet": writes.fleet, "batches": writes.batches,
    "recent": mixed.recent, "beside-moves": mixed.beside_moves, "beside-adds": mixed.beside_adds,
    "quiet": mixed.quiet_reads, "restart": restarts.measure, "heap": footprint.heap,
    "disk": footprint.disk, "upload": mixed.beside_upload}
GROUPS: dict[str, Callable[[Shelf], list[Line]]] = {
    filters.MIX: filters.full_size, filters.SMALL_MIX: filters.small, joins.GROUP: joins.measure,
    routes.GROUP: routes.measure, shapes.GROUP: shapes.measure, **WRITE_GROUPS,
    **fences.GROUPS, tiles.GROUP: tiles.measure, "cold": cold.measure}
# "load" alone only loads and restarts, as every other read workload does first.
READ_NAMES = ["load", *(workload.name for workload in WORKLOADS)]
NAMES = {**{name: [name] for name in [*READ_NAMES, *GROUPS]},
         "reads": READ_NAMES, "writes": list(WRITE_GROUPS), "fences": list(fences.GROUPS)}


def stores_needed(workloads: list[Workload], names: list[str]) -> set[tuple[str, str]]:
    needed = {(system, workload.dataset)
              for workload in workloads for system in workload.timed + workload.witnesses}
    if "load" in names:
        needed |= {(system, PLAIN) for system in LOADERS}
    return needed


def term_facts(world: World) -> dict[str, str]:
    facts = {}
    for one_in in (1000, 100_000):
        words = ", ".join(terms.words_matching(world, one_in))
        values = ", ".join(map(str, terms.populations_matching(world, one_in)))
        facts[f"In 1 point of {one_in:,}"] = f"the words {words}; the populations {values}"
    return facts


def measure_reads(results: Results, settings: Settings, world: World, points: int,
                  systems: list[str], names: list[str]) -> None:
    workloads = [workload for workload in WORKLOADS if workload.name in names]
    needed = stores_needed(workloads, names)
    if any(kind == RICH for _, kind in needed):
        results.facts.update(term_facts(world))
    with ExitStack() as stack:
        stores: reads.Stores = {}
        for kind in (PLAIN, RICH):
            for system in STORES:
                if system in systems and (system, kind) in needed:
                    store = STORES[system](settings, Dataset(world, kind, points))
                    stores[system, kind] = stack.enter_context(store.serving())
                    results.lines.append(Line(kind, f"{kind} points", system, store.figures))
        results.facts["Versions"] = ", ".join(dict.fromkeys(s.version() for s in stores.values()))
        results.lines += reads.measure(settings, world, workloads, stores, "floor" in systems)
        results.facts["In huge pages"] = ", ".join(
            f"{process.huge_share(store.pid):.0%} of what {store.label} has mapped"
            for store in stores.values() if isinstance(store, Zgeo))


def run(settings: Settings, points: int, systems: list[str], names: list[str],
        on_group: Callable[[Results, list[Line]], None]) -> Results:
    """A group that fails or is interrupted does not cost the others their figures. `on_group` gets
    the results so far and the lines of each group that has finished."""
    world = World(settings.folder)
    results = Results({"Points": f"{points:,}", **machine.facts(settings)})
    if set(names) & set(READ_NAMES):
        measure_reads(results, settings, world, points, systems, names)
        on_group(results, results.lines)
    for name, group in GROUPS.items():
        if name in names:
            progress(f"group {name}")
            try:
                lines = group(Shelf(settings, world, points, systems))
                results.lines += lines
                on_group(results, lines)
            except (BenchError, OSError) as error:
                progress(f"{name} failed: {error}")
                results.failures.append(f"{name}: {error}")
            except KeyboardInterrupt:
                results.failures.append(f"{name}: interrupted")
                break
    return results
