"""zgeo beside its peers, on one number of points."""
from contextlib import ExitStack

from . import machine, reads, terms, writes
from .data import PLAIN, RICH, Dataset, World
from .results import Line, Results
from .settings import Settings
from .systems.postgis import Postgis
from .systems.redis import Redis, RedisAsLoaded
from .systems.server import Store, WritableStore
from .systems.zgeo import Zgeo
from .workloads import WORKLOADS, Workload

STORES: dict[str, type[Store]] = {
    "zgeo": Zgeo, "redis": Redis, "redis-as-loaded": RedisAsLoaded, "postgis": Postgis}
LOADERS = ("zgeo", "redis", "postgis")
WRITERS = ("zgeo", "redis")
SYSTEM_NAMES = [*STORES, "floor"]
# "load" alone only loads and restarts, as every other workload does first.
WORKLOAD_NAMES = ["load", *(workload.name for workload in WORKLOADS), "writes"]


def stores_needed(workloads: list[Workload], names: list[str]) -> set[tuple[str, str]]:
    needed = {(system, workload.dataset)
              for workload in workloads for system in workload.timed + workload.witnesses}
    if "load" in names:
        needed |= {(system, PLAIN) for system in LOADERS}
    if "writes" in names:
        needed |= {(system, PLAIN) for system in WRITERS}
    return needed


def term_facts(world: World) -> dict[str, str]:
    facts = {}
    for one_in in (1000, 100_000):
        words = ", ".join(terms.words_matching(world, one_in))
        values = ", ".join(map(str, terms.populations_matching(world, one_in)))
        facts[f"In 1 point of {one_in:,}"] = f"the words {words}; the populations {values}"
    return facts


def run(settings: Settings, points: int, systems: list[str], names: list[str]) -> Results:
    world = World(settings.folder)
    workloads = [workload for workload in WORKLOADS if workload.name in names]
    needed = stores_needed(workloads, names)
    results = Results({"Points": f"{points:,}", **machine.facts(settings)})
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
        if "writes" in names:
            writable = [writer for system in WRITERS
                        if isinstance(writer := stores.get((system, PLAIN)), WritableStore)]
            results.lines += writes.measure(settings, world, writable)
    return results
