"""Benchmarks zgeo. Run it through `make bench` or `make bench-scale`, which build what it needs.

A report goes to standard output and, with its figures as JSON, to BUILD/bench. A missed target is
a result; the exit status is 1 only if the run failed or the systems disagreed.
"""
import argparse
import math
import os
import signal
import sys
from pathlib import Path

from . import chart, cluster, compare, process, report, scale, targets
from .results import Results
from .settings import BenchError, Settings, progress


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def parse_arguments() -> argparse.Namespace:
    timing = argparse.ArgumentParser(add_help=False)
    timing.add_argument("--rounds", type=positive, default=5, help="default: %(default)s")
    timing.add_argument("--seconds", type=float, default=0.5,
                        help="of one workload on one system in a round (default: %(default)s)")
    timing.add_argument("--reuse", action="store_true",
                        help="keep the stores in BUILD/bench/stores, and load only missing ones")

    parser = argparse.ArgumentParser(prog="python3 -m tests.bench", description=__doc__)
    parser.add_argument("--build", type=Path, default=Path("build"))
    commands = parser.add_subparsers(dest="command", required=True)

    beside = commands.add_parser("compare", parents=[timing], help="zgeo beside its peers")
    beside.add_argument("--points", type=positive, default=3_100_000)
    for flag, names in ("--systems", compare.SYSTEM_NAMES), ("--workloads", compare.WORKLOAD_NAMES):
        beside.add_argument(flag, nargs="+", choices=names, metavar="NAME",
                            help=f"only some of: {' '.join(names)}")

    alone = commands.add_parser("scale", parents=[timing], help="zgeo alone at several sizes")
    alone.add_argument("--sizes", type=positive, nargs="+", required=True)
    alone.add_argument("--move-up-to", type=int, default=math.inf, metavar="POINTS",
                       help="skip the slow moving of every point at larger sizes")

    commands.add_parser("cluster", parents=[timing], help="write rate and replication lag")
    commands.add_parser("report", help="report and chart the last whole comparison again")
    return parser.parse_args()


def publish(results: Results, stem: Path, lines: list[targets.Target]) -> None:
    text = report.markdown(results, lines)
    results.save(stem.with_suffix(".json"))
    stem.with_suffix(".md").write_text(text, encoding="utf-8")
    print(text, end="")
    progress(f"saved as {stem}.*")


def publish_comparison(results: Results, stem: Path) -> None:
    publish(results, stem, targets.COMPARISON_TARGETS)
    stem.with_suffix(".svg").write_text(chart.svg(results), encoding="utf-8")


def measure(arguments: argparse.Namespace) -> None:
    if process.SERVER_CORE == process.CLIENT_CORE:
        raise BenchError("two cores are needed: one for the server and one for the client")
    settings = Settings(arguments.build.resolve(), arguments.rounds, arguments.seconds,
                        arguments.reuse)
    if arguments.command == "cluster":
        cluster.run(settings)
        return
    os.sched_setaffinity(0, {process.CLIENT_CORE})
    if arguments.command == "scale":
        sizes = sorted(set(arguments.sizes))
        results = scale.run(settings, sizes, arguments.move_up_to)
        publish(results, settings.folder / "scale", targets.scale_targets(sizes))
        return
    results = compare.run(settings, arguments.points, arguments.systems or compare.SYSTEM_NAMES,
                          arguments.workloads or compare.WORKLOAD_NAMES)
    # A quick look at one workload must not replace the figures of a whole run.
    is_partial = arguments.systems or arguments.workloads
    publish_comparison(results, settings.folder / ("partial" if is_partial else "compare"))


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
