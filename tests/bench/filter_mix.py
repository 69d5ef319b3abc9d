"""Draws the filter mix from the places, by frequency and chance alone.

Points are drawn evenly from the places, so a share of places is a share of points.
"""
import random
from collections import Counter, defaultdict
from functools import cache, cached_property
from itertools import combinations, cycle
from typing import Callable, Iterator, NamedTuple

from . import terms
from .data import Place, World
from .query import Comparison, Filter

SEED = 4
RANGE_STEPS = 12  # of share, from one point in two down to a single place
COMMON_SHARE, RARE_SHARE = 1 / 100, 1 / 10_000
COMMON_RANGES = 12  # of each field, for pairs and triples
TRIES_A_TURN = 50

Value = str | int


class Drawn(NamedTuple):
    kind: str
    filter: Filter


class Common(NamedTuple):
    """A condition that many places meet."""
    filter: Filter
    places: frozenset[int]


def where(field: str, operator: str, *values: Value) -> Filter:
    return Filter(comparisons=(Comparison(field, operator, values),))


def words(*wanted: str) -> Filter:
    return Filter(words=wanted)


def both(*filters: Filter) -> Filter:
    return Filter(sum((each.words for each in filters), ()),
                  sum((each.comparisons for each in filters), ()))


# Those that were slow in release 0.1.
KNOWN = (
    *(Drawn("number range", where("population", ">", least))
      for least in (100_000, 1_000_000, 10_000_000, 99_000_000)),
    *(Drawn("pair", both(where("kind", "=", kind), where("country", "=", "US")))
      for kind in ("PPLA2", "PPLA4")),
    Drawn("words with values", both(words("saint"), where("country", "=", "DE"))),
    Drawn("words with values", words("san", "de")),
    *(Drawn("prefix", words(f"{letters}*")) for letters in ("s", "sa", "x", "san", "zu")),
)


def is_plain_text(name: str) -> bool:
    """Any other bound would need escaping, or be read as a number."""
    return name[0].isalpha() and "|" not in name and "\\" not in name


def typed_words(place: Place) -> list[str]:
    return sorted(word for word in terms.searchable_words(place.name)
                  if word.isascii() and word.isalpha())


class Drawer:
    def __init__(self, places: list[Place]) -> None:
        self.places = places
        self.chance = random.Random(SEED)

    @cached_property
    def sorted_values(self) -> dict[str, list[Value]]:
        """Code points sort as their UTF-8 does."""
        return {"population": [*sorted(place.population for place in self.places)],
                "name": [*sorted(filter(is_plain_text, (place.name for place in self.places)))]}

    def between(self, field: str, width: int) -> Filter:
        values = self.sorted_values[field]
        first = self.chance.randrange(len(values) - width + 1)
        return both(where(field, ">=", values[first]),
                    where(field, "<=", values[first + width - 1]))

    def ranges(self, field: str) -> Iterator[Filter]:
        """At each share: the highest values, the lowest, and a stretch at random. Then none."""
        values = self.sorted_values[field]
        for step in range(RANGE_STEPS):
            width = round((len(values) / 2) ** (1 - step / (RANGE_STEPS - 1)))
            yield where(field, ">=", values[-width])
            yield where(field, "<=", values[width - 1])
            yield self.between(field, width)
        yield where(field, ">", values[-1])
        yield where(field, "<", values[0])
        distinct = list(dict.fromkeys(values))
        gap = self.chance.randrange(len(distinct) - 1)
        yield both(where(field, ">", distinct[gap]), where(field, "<", distinct[gap + 1]))

    def common_values(self, values_of: Callable[[Place], list[str]],
                      condition: Callable[[str], Filter]) -> list[Common]:
        holders = defaultdict(list)
        for number, place in enumerate(self.places):
            for value in values_of(place):
                holders[value].append(number)
        return [Common(condition(value), frozenset(numbers)) for value, numbers in holders.items()
                if len(numbers) >= COMMON_SHARE * len(self.places)]

    def common_ranges(self, field: str) -> list[Common]:
        values = [getattr(place, field) for place in self.places]
        found = []
        for _ in range(COMMON_RANGES):
            share = COMMON_SHARE * (0.5 / COMMON_SHARE) ** self.chance.random()
            wanted = self.between(field, round(share * len(values)))
            least, most = (comparison.values[0] for comparison in wanted.comparisons)
            found.append(Common(wanted, frozenset(number for number, value in enumerate(values)
                                                  if least <= value <= most)))
        return found

    @cached_property
    def common(self) -> list[list[Common]]:
        """A list for each thing that can be asked about."""
        return [self.common_values(lambda at: [at.kind], lambda kind: where("kind", "=", kind)),
                self.common_values(lambda at: [at.country],
                                   lambda country: where("country", "=", country)),
                self.common_values(typed_words, words),
                self.common_ranges("population"), self.common_ranges("name")]

    def is_rare(self, conditions: tuple[Common, ...]) -> bool:
        sets = sorted((condition.places for condition in conditions), key=len)
        return len(frozenset.intersection(*sets)) <= RARE_SHARE * len(self.places)

    def rare_together(self, count: int) -> Iterator[Filter]:
        """Rare only when all hold: a triple is not a rare pair with something added. Each choice
        of fields has its turn, or else words, which are rare with most things, would prevail."""
        for fields in cycle(combinations(self.common, count)):
            for _ in range(TRIES_A_TURN):
                chosen = tuple(self.chance.choice(conditions) for conditions in fields)
                parts = combinations(chosen, count - 1)
                if self.is_rare(chosen) and not any(map(self.is_rare, parts)):
                    yield both(*(condition.filter for condition in chosen))
                    break

    def named_place(self) -> Place:
        while not typed_words(place := self.chance.choice(self.places)):
            pass
        return place

    def prefixes(self, letters: int) -> Iterator[Filter]:
        """In turn as often as names start so, and evenly among all that occur."""
        starts = [word[:letters] for place in self.places for word in typed_words(place)
                  if len(word) >= letters]
        distinct = sorted(set(starts))
        while True:
            yield words(self.chance.choice(starts) + "*")
            yield words(self.chance.choice(distinct) + "*")

    def words_with_values(self) -> Iterator[Filter]:
        """A word of one place, with a value of the same place or of another."""
        while True:
            place = self.named_place()
            other = self.chance.choice([place, self.named_place()])
            word = self.chance.choice(typed_words(place))
            typed = self.chance.choice([word, word, word[:self.chance.randint(1, 4)] + "*"])
            yield both(words(typed), self.chance.choice([
                where("kind", "=", other.kind), where("country", "=", other.country),
                where("population", ">=", other.population)]))

    def negations(self) -> Iterator[Filter]:
        """Ever more of the commonest values are excluded, until none is left."""
        for field, counts in ("kind", (1, 2, 4, 6, 8, 12, None)), ("country", (1, 10, 100, None)):
            frequent = Counter(value for place in self.places if (value := getattr(place, field)))
            for count in counts:
                yield where(field, "!=", *(value for value, _ in frequent.most_common(count)))
        yield where("population", "!=", 0)
        while True:
            place = self.named_place()
            negated = self.chance.choice(["kind", "country"])
            kept = "country" if negated == "kind" else "kind"
            yield both(self.chance.choice([words(self.chance.choice(typed_words(place))),
                                           where(kept, "=", getattr(place, kept))]),
                       where(negated, "!=", getattr(place, negated)))


def first_distinct(filters: Iterator[Filter], count: int) -> list[Filter]:
    found: dict[Filter, None] = {}
    while len(found) < count:
        found[next(filters)] = None
    return list(found)


@cache
def draw(world: World) -> list[Drawn]:
    drawer = Drawer(world.places)
    kinds = {
        "number range": list(drawer.ranges("population")),
        "string range": list(drawer.ranges("name")),
        "pair": first_distinct(drawer.rare_together(2), 30),
        "triple": first_distinct(drawer.rare_together(3), 20),
        "prefix": [prefix for letters in range(1, 5)
                   for prefix in first_distinct(drawer.prefixes(letters), 10)],
        "words with values": first_distinct(drawer.words_with_values(), 30),
        "!=": first_distinct(drawer.negations(), 20),
    }
    drawn = [Drawn(kind, each) for kind, filters in kinds.items() for each in filters]
    return list({each.filter: each for each in [*drawn, *KNOWN]}.values())
