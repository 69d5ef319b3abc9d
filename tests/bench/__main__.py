"""Benchmarks zgeo. Run it through `make bench` or `make bench-scale`, which build what it needs.

A report goes to standard output and, with its figures as JSON, to BUILD/bench. A missed target is
a result; the exit status is 1 only if the run failed or the systems disagreed.
"""
import argparse
import math
import os
import signal
import sys
from functools import partial
from pathlib import Path
from typing import Callable, Collection

from . import chart, cluster, compare, process, report, scale, targets, writes
from .results import Line, Results
from .settings import BenchError, Settings, progress


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def share(text: str) -> float:
    if not 0.1 <= float(text) <= 1:
        raise argparse.ArgumentTypeError("must be from 0.1 to 1")
    return float(text)


def some_of(names: Collection[str]) -> Callable[[str], list[str]]:
    def chosen(text: str) -> list[str]:
        for name in text.split(","):
            if name not in names:
                raise argparse.ArgumentTypeError(f"'{name}' is none of {', '.join(names)}")
        return text.split(",")
    return chosen


def add_choice(parser: argparse.ArgumentParser, flag: str, names: Collection[str]) -> None:
    parser.add_argument(flag, type=some_of(names), metavar="A,B",
                        help=f"only some of: {', '.join(names)}")


def shared_flags() -> argparse.ArgumentParser:
    timing = argparse.ArgumentParser(add_help=False)
    timing.add_argument("--rounds", type=positive, default=5, help="default: %(default)s")
    timing.add_argument("--seconds", type=float, default=0.5,
                        help="of one workload on one system in a round (default: %(default)s)")
    timing.add_argument("--reuse", action="store_true",
                        help="keep the stores in BUILD/bench/stores, and load only missing ones. "
                             "The groups of writes always do")
    timing.add_argument("--merges", type=int, choices=range(10), default=3, metavar="COUNT",
                        help="that zgeo's writes are sustained across (default: %(default)s)")
    timing.add_argument("--brief-seconds", type=float, default=2, metavar="SECONDS",
                        help="of a run of writes that is not sustained (default: %(default)s)")
    timing.add_argument("--connections", type=int, nargs="+", choices=writes.CONNECTIONS,
                        default=writes.CONNECTIONS, help="of single writes (default: all)")
    timing.add_argument("--sustain-all", action="store_true",
                        help="on every number of connections, which takes far longer")
    timing.add_argument("--cycle-share", type=share, default=0.25, metavar="SHARE",
                        help="of the moves between two merges that are paced beside reads; "
                             "batches skip the rest (default: %(default)s)")
    timing.add_argument("--passes", type=positive, default=10,
                        help="moves of every point for the disk's row (default: %(default)s)")
    return timing


def parse_arguments() -> argparse.Namespace:
    timing = shared_flags()
    parser = argparse.ArgumentParser(prog="python3 -m tests.bench", description=__doc__)
    parser.add_argument("--build", type=Path, default=Path("build"))
    commands = parser.add_subparsers(dest="command", required=True)

    beside = commands.add_parser("compare", parents=[timing], help="zgeo beside its peers")
    beside.add_argument("--points", type=positive, default=3_100_000)
    add_choice(beside, "--only", compare.NAMES)
    add_choice(beside, "--systems", compare.SYSTEM_NAMES)

    alone = commands.add_parser("scale", parents=[timing], help="zgeo alone at several sizes")
    alone.add_argument("--sizes", type=positive, nargs="+", required=True)
    alone.add_argument("--move-up-to", type=int, default=math.inf, metavar="POINTS",
                       help="skip the slow moving of every point at larger sizes")
    add_choice(alone, "--only", scale.GROUPS)

    commands.add_parser("cluster", parents=[timing], help="write rate and replication lag")
    commands.add_parser("report", help="report and chart the last whole comparison again")
    return parser.parse_args()


def save(results: Results, stem: Path, lines: list[targets.Target]) -> str:
    text = report.markdown(results, lines)
    results.save(stem.with_suffix(".json"))
    stem.with_suffix(".md").write_text(text, encoding="utf-8")
    return text


def publish_group(stem: Path, points: int, so_far: Results, lines: list[Line]) -> None:
    """A long run shows each group's tables among its progress, and keeps them if it is killed."""
    wanted = targets.comparison_targets(points)
    save(so_far, stem, wanted)
    progress(f"saved so far as {stem}.*\n{report.tables(Results({}, lines), wanted)}")


def publish(results: Results, stem: Path, lines: list[targets.Target]) -> None:
    print(save(results, stem, lines), end="")
    progress(f"saved as {stem}.*")
    if results.failures:
        raise BenchError("; ".join(results.failures))


def publish_comparison(results: Results, stem: Path) -> None:
    if "Versions" in results.facts:
        stem.with_suffix(".svg").write_text(chart.svg(results), encoding="utf-8")
    points = int(results.facts["Points"].replace(",", ""))
    publish(results, stem, targets.comparison_targets(points))


def stem_of(settings: Settings, whole: str, *choices: list[str] | None) -> Path:
    """A quick look at some workloads must not replace the figures of a whole run."""
    chosen = [name for choice in choices for name in choice or []]
    return settings.folder / "-".join([whole, *chosen])[:200]


def measure(arguments: argparse.Namespace) -> None:
    if process.SERVER_CORE == process.CLIENT_CORE:
        raise BenchError("two cores are needed: one for the server and one for the client")
    settings = Settings(arguments.build.resolve(), arguments.rounds, arguments.seconds,
                        arguments.reuse, arguments.merges, arguments.brief_seconds,
                        tuple(arguments.connections), arguments.sustain_all, arguments.cycle_share,
                        arguments.passes)
    if arguments.command == "cluster":
        cluster.run(settings)
        return
    os.sched_setaffinity(0, {process.CLIENT_CORE})
    if arguments.command == "scale":
        sizes = sorted(set(arguments.sizes))
        results = scale.run(settings, sizes, arguments.move_up_to,
                            arguments.only or list(scale.GROUPS))
        publish(results, stem_of(settings, "scale", arguments.only),
                targets.scale_targets(sizes))
        return
    names = [name for chosen in arguments.only or compare.NAMES for name in compare.NAMES[chosen]]
    stem = stem_of(settings, "compare", arguments.only, arguments.systems)
    results = compare.run(settings, arguments.points, arguments.systems or compare.SYSTEM_NAMES,
                          names, partial(publish_group, stem, arguments.points))
    publish_comparison(results, stem)


def main() -> None:
    arguments = parse_arguments()
    # As exceptions, these signals unwind the stack, which stops every server.
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    try:
        if arguments.command == "report":
            stem = arguments.build / "bench" / "compare"
            publish_comparison(Results.read(stem.with_suffix(".json")), stem)
        else:
            measure(arguments)
    except (BenchError, OSError) as error:
        sys.exit(f"bench: {error}")
    except KeyboardInterrupt:
        sys.exit("bench: interrupted")


if __name__ == "__main__":
    main()
