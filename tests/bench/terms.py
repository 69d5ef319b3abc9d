"""Real words and values to filter by, chosen by their frequency alone."""
import random
import re
import unicodedata
from collections import Counter
from functools import cache
from typing import TypeVar

from .data import Place, World

TERMS_A_WORKLOAD = 8
FREQUENCY_TOLERANCE = 1.25

WORD = re.compile(r"[^\W_]+")
ACCENT = re.compile("[\u0300-\u036f]")
APOSTROPHE = re.compile("['`\u2018\u2019\u02b9-\u02bf]")
DIGRAPHS = {"a\u0308": "ae", "o\u0308": "oe", "u\u0308": "ue", "a\u030a": "aa", "ø": "oe",
            "đ": "dj"}
PLAIN_LETTERS = str.maketrans({"æ": "ae", "ð": "d", "ø": "o", "þ": "th", "đ": "d", "ħ": "h",
                               "ı": "i", "ł": "l", "œ": "oe", "ə": "e"})

Term = TypeVar("Term", str, int)


def words_of(place: Place) -> set[str]:
    """Only whole words in the Latin alphabet, which every system cuts and folds alike."""
    text = unicodedata.normalize("NFKD", f"{place.name} {place.kind} {place.country}")
    unaccented = ACCENT.sub("", text)
    return set(re.findall(r"\b[a-z]{4,}\b", unaccented.lower()))


@cache
def searchable_words(text: str) -> frozenset[str]:
    """The words by which `q` finds a text in the Latin alphabet, in all of its spellings."""
    decomposed = unicodedata.normalize("NFKD", text).casefold()
    if decomposed.isascii() and not APOSTROPHE.search(decomposed):
        return frozenset(WORD.findall(decomposed))
    transliterated = decomposed
    for letter, digraph in DIGRAPHS.items():
        transliterated = transliterated.replace(letter, digraph)
    return frozenset(
        word for letters in (decomposed, transliterated) for joint in ("", " ")
        for word in WORD.findall(APOSTROPHE.sub(joint, ACCENT.sub("", letters))
                                 .translate(PLAIN_LETTERS)))


def near_frequency(place_counts: Counter[Term], wanted_places: float) -> list[Term]:
    """Points are drawn evenly from the places, so a share of places is a share of points."""
    fitting = sorted(term for term, count in place_counts.items()
                     if 1 / FREQUENCY_TOLERANCE <= count / wanted_places <= FREQUENCY_TOLERANCE)
    return random.Random(0).sample(fitting, min(TERMS_A_WORKLOAD, len(fitting)))


@cache
def words_matching(world: World, one_in: int) -> list[str]:
    counts = Counter(word for place in world.places for word in words_of(place))
    return near_frequency(counts, len(world.places) / one_in)


@cache
def populations_matching(world: World, one_in: int) -> list[int]:
    counts = Counter(place.population for place in world.places)
    return near_frequency(counts, len(world.places) / one_in)
