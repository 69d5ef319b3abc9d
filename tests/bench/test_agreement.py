"""The check that systems agree must forgive rounding, and nothing else."""
import unittest

from .agreement import difference
from .query import Answer, Hit, Kind, Query

NEAREST_2 = Query(Kind.NEAREST, limit=2)
WITHIN_100_M = Query(Kind.RADIUS, radius_m=100)


def hits(**distances_m: float) -> Answer:
    return Answer(tuple(Hit(*hit) for hit in distances_m.items()))


def agree(query: Query, ours: Answer, theirs: Answer) -> bool:
    return difference(query, ours, theirs, tolerance_m=0.5) is None


class AgreementTest(unittest.TestCase):
    def test_rounding_may_swap_neighbours(self) -> None:
        self.assertTrue(agree(NEAREST_2, hits(a=10, b=10.1), hits(b=9.9, a=10.2)))

    def test_a_hit_on_the_rim_may_differ(self) -> None:
        self.assertTrue(agree(NEAREST_2, hits(a=10, b=20), hits(a=10, c=20.2)))
        self.assertTrue(agree(WITHIN_100_M, hits(a=10, b=99.8), hits(a=10)))

    def test_a_stand_in_radius_excuses_only_hits_beyond_it(self) -> None:
        capped = hits(a=10)._replace(searched_radius_m=50)
        self.assertTrue(agree(NEAREST_2, hits(a=10, b=60), capped))
        self.assertFalse(agree(NEAREST_2, hits(a=10, b=40), capped))

    def test_a_missing_hit_is_found_on_either_side(self) -> None:
        self.assertFalse(agree(NEAREST_2, hits(a=10, c=30), hits(a=10, b=20)))
        self.assertFalse(agree(NEAREST_2, hits(a=10, b=20), hits(a=10)))
        self.assertFalse(agree(WITHIN_100_M, hits(), hits(a=10)))

    def test_the_wrong_page_is_found(self) -> None:
        page = NEAREST_2._replace(skipped=2)
        self.assertFalse(agree(page, hits(b=20, c=30), hits(c=30, d=40)))

    def test_a_wrong_distance_order_or_count_is_found(self) -> None:
        self.assertFalse(agree(NEAREST_2, hits(a=10, b=20), hits(a=11, b=20)))
        self.assertFalse(agree(WITHIN_100_M, hits(b=20, a=10), hits(a=10, b=20)))
        self.assertFalse(agree(Query(Kind.COUNT), Answer(counts=(5,)), Answer(counts=(6,))))
