"""Whether two systems gave the same answer. Speed means nothing unless they did."""
import math

from .query import Answer, Hit, Query
from .settings import BenchError
from .systems.server import Plan, Store


def cut_off_m(query: Query, answer: Answer) -> float:
    """The distance from which the system was free to leave points out."""
    if len(answer.hits) == query.limit:
        return answer.hits[-1].distance_m
    return answer.searched_radius_m or query.radius_m or math.inf


def unmatched_hit(query: Query, ours: Answer, theirs: Answer, tolerance_m: float) -> Hit | None:
    """Systems round differently, so only a hit on the very rim may be in one answer alone."""
    their_distances_m = dict(theirs.hits)
    far_rim_m = cut_off_m(query, theirs) - tolerance_m
    page_start_m = theirs.hits[0].distance_m if query.skipped and theirs.hits else math.inf
    for hit in ours.hits:
        if hit.id in their_distances_m:
            if abs(hit.distance_m - their_distances_m[hit.id]) > tolerance_m:
                return hit
        elif hit.distance_m < far_rim_m and abs(hit.distance_m - page_start_m) > tolerance_m:
            return hit
    return None


def difference(query: Query, ours: Answer, theirs: Answer, tolerance_m: float) -> str | None:
    if ours.counts != theirs.counts:
        return f"the counts are {ours.counts} and {theirs.counts}"
    for one, other in ((ours, theirs), (theirs, ours)):
        distances_m = [hit.distance_m for hit in one.hits]
        if distances_m != sorted(distances_m):
            return f"these hits are out of order: {one.hits}"
        if query.limit is not None and len(one.hits) > query.limit:
            return f"there are {len(one.hits)} hits"
        if hit := unmatched_hit(query, one, other, tolerance_m):
            return f"{hit} is not among {other.hits}"
    return None


def confirm_answers(queries: list[Query], ours: list[Answer], theirs: list[Answer], peer: Store,
                    plan: Plan) -> None:
    for query, our, their in zip(queries, ours, theirs, strict=True):
        if found := difference(query, our, their, peer.tolerance_m):
            other = f"{peer.name} ({plan.name})" if plan.name else peer.name
            raise BenchError(f"zgeo and {other} disagree on {query}: {found}")


def confirm(queries: list[Query], ours: list[Answer], peer: Store) -> None:
    """Checks each of the peer's plans, since any of them may be the one that is timed."""
    for plan in peer.plans(queries[0]):
        confirm_answers(queries, ours, peer.answers(queries, plan), peer, plan)
