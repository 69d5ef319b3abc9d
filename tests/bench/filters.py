"""What nearest 10 costs under each filter of the mix, against no filter and against PostGIS."""
import random
import re
import statistics
import time
from dataclasses import replace
from typing import NamedTuple

from . import agreement, filter_mix, load
from .data import RICH, World
from .filter_mix import Drawn
from .load import Job
from .query import Answer, Filter, Query
from .results import Figures, Line
from .settings import BenchError, progress
from .shelf import Shelf
from .systems.postgis_filters import PostgisForFilters, limited
from .systems.server import Plan
from .systems.zgeo import Zgeo, filter_parameters
from .workloads import TEN_NEAREST

MIX, SMALL_MIX = "filters", "small-filters"
TIMES_FEWER_POINTS = 10
CENTRES = 5000
BRIEF_ROUNDS, BRIEF_SECONDS = 3, 0.04
FILTERS_BETWEEN_PLAIN_RUNS = 20
SLOW_US = 500  # Above this cost, fewer connections keep a run short.
DEAREST_COUNT = 8
SAMPLED_OF_A_KIND, SAMPLED_DEAREST, CHECKED_CENTRES = 2, 3, 8
FIRST_LIMIT_S = 0.25


class Timed(NamedTuple):
    drawn: Drawn
    cpu_us: float


def title_of(wanted: Filter) -> str:
    return re.sub(r"(\|[^|]*){6,}", lambda more: f" and {more[0].count('|')} more", str(wanted))


def queries_of(world: World, wanted: Filter | None, count: int) -> list[Query]:
    return [TEN_NEAREST._replace(centre=centre, filter=wanted)
            for centre in world.land_centres[:count]]


class Timer:
    """Times filters on one store, all from the same centres."""

    def __init__(self, store: Zgeo) -> None:
        self.store = store
        self.requests = [store.request(query)
                         for query in queries_of(store.dataset.world, None, CENTRES)]

    def job(self, wanted: Filter, expected_us: float, name: str = MIX) -> Job:
        parameters = filter_parameters(wanted)
        script, line_count = load.write_script(self.store, name,
                                               (line + parameters for line in self.requests))
        return Job(name, self.store, script, line_count,
                   connections=2 if expected_us > SLOW_US else None)

    def first_look_us(self, wanted: Filter) -> float:
        """Only sizes the later runs: it pays for the first touch of every page."""
        job = replace(self.job(wanted, 0), connections=1)
        with load.connected(job) as generator:
            return load.with_costs(job, lambda: generator.run(BRIEF_SECONDS / 4))["cpu_us"]

    def brief_us(self, wanted: Filter, expected_us: float) -> float:
        return load.run(self.job(wanted, expected_us), BRIEF_SECONDS)["cpu_us"]

    def survey(self, mix: list[Drawn]) -> tuple[list[Timed], float]:
        """Every filter, and plain nearest among them all along. Gives the median of each."""
        looks_us = [self.first_look_us(drawn.filter) for drawn in mix]
        runs_us: list[list[float]] = [[] for _ in mix]
        plain_us = []
        rounds = min(BRIEF_ROUNDS, self.store.settings.rounds)
        for round_number in range(rounds):
            progress(f"{len(mix)} filters, round {round_number + 1} of {rounds}")
            for number, drawn in enumerate(mix):
                if number % FILTERS_BETWEEN_PLAIN_RUNS == 0:
                    plain_us.append(self.brief_us(Filter(), 0))
                runs_us[number].append(self.brief_us(drawn.filter, looks_us[number]))
        return ([Timed(drawn, statistics.median(runs)) for drawn, runs in zip(mix, runs_us)],
                statistics.median(plain_us))

    def timed_again(self, dearest: list[Timed]) -> list[Timed]:
        """At full length, since the greatest of many brief timings is mostly an unlucky one."""
        jobs = [self.job(each.drawn.filter, each.cpu_us, f"{MIX}-{number}")
                for number, each in enumerate(dearest)]
        return [each._replace(cpu_us=figures["cpu_us"])
                for each, figures in zip(dearest, load.interleave(jobs, self.store.settings))]


def dearest_first(timed: list[Timed]) -> list[Timed]:
    return sorted(timed, key=lambda each: -each.cpu_us)


def time_mix(store: Zgeo) -> tuple[list[Timed], float]:
    timer = Timer(store)
    timed, plain_us = timer.survey(filter_mix.draw(store.dataset.world))
    timed = dearest_first(timed)
    timed[:DEAREST_COUNT] = timer.timed_again(timed[:DEAREST_COUNT])
    return dearest_first(timed), plain_us


def summary_line(name: str, title: str, timed: list[Timed], plain_us: float) -> Line:
    median_us = statistics.median(each.cpu_us for each in timed)
    figures = {"filters": len(timed), "plain_us": plain_us,
               "median_us": median_us, "median_times": median_us / plain_us,
               "worst_us": timed[0].cpu_us, "worst_times": timed[0].cpu_us / plain_us}
    return Line(name, title, "zgeo", figures, title_of(timed[0].drawn.filter))


def mix_lines(name: str, store: Zgeo, timed: list[Timed], plain_us: float) -> list[Line]:
    """`timed` is in falling order of cost. The report shows only the first few filters."""
    size = f"at {store.dataset.count:,}"
    kinds = sorted({each.drawn.kind for each in timed})
    return [
        summary_line(name, f"all {size}", timed, plain_us),
        *(summary_line(f"{name}-{kind}", f"{kind} {size}",
                       [each for each in timed if each.drawn.kind == kind], plain_us)
          for kind in kinds),
        *(Line(f"{name}-{rank}", title_of(each.drawn.filter), "zgeo",
               {"cpu_us": each.cpu_us, "cpu_times": each.cpu_us / plain_us,
                **({"rank": rank} if rank <= DEAREST_COUNT else {})}, f"{each.drawn.kind} {size}")
          for rank, each in enumerate(timed, 1))]


def answers_within(peer: PostgisForFilters, queries: list[Query], plan: Plan,
                   limit_s: float) -> tuple[list[Answer], float] | None:
    """With the seconds that they took; None if one alone took longer than the limit."""
    started_at_s = time.monotonic()
    try:
        answers = peer.answers(queries, limited(plan, limit_s))
    except BenchError as error:
        if "statement timeout" not in str(error):
            raise
        return None
    return answers, time.monotonic() - started_at_s


def viable_plans(peer: PostgisForFilters, queries: list[Query], ours: list[Answer]) -> list[Plan]:
    """A bad plan takes seconds. One is dropped once it needs longer for a single answer than
    another did for all of them. Those that are left must agree with zgeo."""
    limit_s = FIRST_LIMIT_S
    finished: dict[Plan, tuple[list[Answer], float]] = {}
    while True:
        for plan in peer.plans(queries[0]):
            if plan not in finished and (done := answers_within(peer, queries, plan, limit_s)):
                finished[plan] = done
        best_s = min((seconds for _, seconds in finished.values()), default=4 * limit_s)
        if best_s <= limit_s:
            break
        limit_s = best_s
    for plan, (theirs, _) in finished.items():
        agreement.confirm_answers(queries, ours, theirs, peer, plan)
    return [plan for plan, (_, seconds) in finished.items() if seconds <= 4 * best_s]


def cheapest_on_postgis(store: Zgeo, peer: PostgisForFilters,
                        wanted: Filter) -> tuple[Plan, Figures]:
    queries = queries_of(store.dataset.world, wanted, CENTRES)
    checked = queries[:CHECKED_CENTRES]
    script, line_count = load.write_script(peer, MIX, map(peer.request, queries))
    tried = [(plan, load.trial(Job(MIX, peer, script, line_count, plan)))
             for plan in viable_plans(peer, checked, store.answers(checked))]
    return min(tried, key=lambda each: each[1]["cpu_us"])


def sample_of(timed: list[Timed]) -> list[Timed]:
    """zgeo's dearest, some of each kind by chance, and those that were slow in release 0.1."""
    chance = random.Random(filter_mix.SEED)
    in_fixed_order = sorted(timed, key=lambda each: str(each.drawn.filter))
    by_chance = [each for kind in sorted({each.drawn.kind for each in timed})
                 for each in chance.sample([one for one in in_fixed_order
                                            if one.drawn.kind == kind], SAMPLED_OF_A_KIND)]
    known = [each for each in timed if each.drawn in filter_mix.KNOWN]
    return dearest_first(list({*timed[:SAMPLED_DEAREST], *by_chance, *known}))


def postgis_lines(store: Zgeo, peer: PostgisForFilters, timed: list[Timed]) -> list[Line]:
    lines = []
    for number, each in enumerate(sample_of(timed)):
        title = title_of(each.drawn.filter)
        progress(f"PostGIS with {title}")
        plan, figures = cheapest_on_postgis(store, peer, each.drawn.filter)
        lines.append(Line(f"{MIX}-sample-{number}", title, "zgeo",
                          {"cpu_us": each.cpu_us, "postgis_us": figures["cpu_us"],
                           "lead_times": figures["cpu_us"] / each.cpu_us}, plan.name))
    closest = min(lines, key=lambda line: line.figures["lead_times"])
    return [*lines, *(Line(f"{MIX}-closest", closest.title, system,
                           {"cpu_us": closest.figures[metric]})
                      for system, metric in (("zgeo", "cpu_us"), ("postgis", "postgis_us")))]


def full_size(shelf: Shelf) -> list[Line]:
    with shelf.all_points(Zgeo, RICH).serving() as store:
        timed, plain_us = time_mix(store)
        lines = mix_lines(MIX, store, timed, plain_us)
        if "postgis" in shelf.systems:
            with shelf.all_points(PostgisForFilters, RICH).serving() as peer:
                lines += postgis_lines(store, peer, timed)
    return lines


def small(shelf: Shelf) -> list[Line]:
    with shelf.store(Zgeo, RICH, shelf.points // TIMES_FEWER_POINTS).serving() as store:
        return mix_lines(SMALL_MIX, store, *time_mix(store))
