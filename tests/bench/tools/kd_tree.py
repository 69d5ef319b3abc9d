"""SciPy's cKDTree as a peer: `kd_tree.py POINTS.csv CENTRES.csv`, under Debian's Python.

It prints its version and best settings, and then answers each order on standard input with a line:

  time          the CPU seconds that the nearest point of every centre takes
  time-sorted   the same for centres that somebody has put in spatial order beforehand
  save PATH     writes the row of each centre's nearest point, and its distance in metres

Points are unit vectors, so that the shortest chord is the shortest way on the sphere. Only the call
of `query` is timed: no reading, converting or building.
"""
# mypy: disable-error-code=import
import itertools
import sys
import time
from typing import Any

import numpy
import scipy
from scipy.spatial import cKDTree

EARTH_RADIUS_M = 6371008.8
LEAF_SIZES = (8, 16, 32, 64)
TRIAL_CENTRES = 200_000


def vectors(path: str) -> Any:
    lat, lon = numpy.radians(numpy.loadtxt(path, delimiter=",", skiprows=1, usecols=(1, 2))).T
    return numpy.column_stack([numpy.cos(lat) * numpy.cos(lon), numpy.cos(lat) * numpy.sin(lon),
                               numpy.sin(lat)])


def spatial_order(points: Any) -> Any:
    return cKDTree(points, balanced_tree=False).indices


def query_seconds(tree: Any, centres: Any) -> float:
    started_at_s = time.process_time()
    tree.query(centres, k=1, workers=1)
    return time.process_time() - started_at_s


def fastest_tree(points: Any, centres: Any) -> tuple[Any, str]:
    def trial(leaf_size: int, is_balanced: bool) -> tuple[float, Any, str]:
        tree = cKDTree(points, leafsize=leaf_size, balanced_tree=is_balanced)
        seconds = min(query_seconds(tree, centres[:TRIAL_CENTRES]) for _ in range(2))
        return seconds, tree, f"leafsize={leaf_size}, balanced_tree={is_balanced}"

    trials = itertools.starmap(trial, itertools.product(LEAF_SIZES, (False, True)))
    return min(trials, key=lambda tried: tried[0])[1:]


def main() -> None:
    points, centres = map(vectors, sys.argv[1:])
    rows = spatial_order(points)  # The tree does not move its points, and is faster on sorted ones.
    tree, settings = fastest_tree(points[rows], centres)
    timed = {"time": centres, "time-sorted": centres[spatial_order(centres)]}
    print(f"SciPy {scipy.__version__}, {settings}", flush=True)
    for line in sys.stdin:
        order, _, path = line.rstrip("\n").partition(" ")
        if order == "save":
            chords, found = tree.query(centres)
            metres = 2 * EARTH_RADIUS_M * numpy.arcsin(chords / 2)
            numpy.savetxt(path, numpy.column_stack([rows[found], metres]), fmt="%d %.4f")
            print("saved", flush=True)
        else:
            print(query_seconds(tree, timed[order]), flush=True)


if __name__ == "__main__":
    main()
