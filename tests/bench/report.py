"""Results as Markdown tables."""
from .results import SYSTEM_TITLES, Line, Results
from .targets import Rule, Target

UNITS = {"us": " µs", "ms": " ms", "s": " s", "bytes": " B", "mb": " MB", "mib": " MiB",
         "kb": " kB", "rate": " /s"}

REQUEST_COLUMNS = {"cpu_us": "CPU a request", "cpu_spread": "±", "rate": "Rate", "p99_us": "p99",
                   "reply_bytes": "Reply", "hits": "Hits"}
WRITE_COLUMNS = {"rate": "Rate", "cpu_us": "CPU a write", "written_bytes": "Written a write",
                 "p99_us": "p99 of a request", "slowest_ms": "Slowest", "merges": "Merges",
                 "client_share": "Client busy"}
MIX_COLUMNS = {"filters": "Filters", "plain_us": "No filter", "median_us": "Median",
               "median_times": "÷ no filter", "worst_us": "Worst", "worst_times": "÷ no filter"}
FILTER_COLUMNS = {"cpu_us": "CPU a request", "cpu_times": "÷ no filter"}
SAMPLE_COLUMNS = {"cpu_us": "zgeo", "postgis_us": "PostGIS", "lead_times": "÷ zgeo's"}
JOIN_COLUMNS = {"cpu_us": "CPU a centre", "cpu_spread": "±", "centres_rate": "Rate",
                "centres": "Centres"}
FOOTPRINT_COLUMNS = {"heap_mib": "Peak heap", "disk_mb": "Disk", "load_s": "Time"}
COLD_COLUMNS = {"mean_kb": "Read on average", "most_kb": "At most"}
STORE_COLUMNS = {"load_s": "Load", "load_heap_mb": "Peak heap in load",
                 "serving_heap_mb": "Heap in service", "point_bytes": "Size of a point",
                 "vertex_bytes": "Of a vertex", "restart_ms": "Restart"}


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 99.95 else f"{value:.3g}"


def quantity(value: float | None, metric: str) -> str:
    if value is None:
        return ""
    if metric in ("cpu_spread", "client_share"):
        return f"{value:.0%}"
    return number(value) + UNITS.get(metric.rpartition("_")[2], "")


def table(heading: str, header: list[str], rows: list[list[str]]) -> str:
    """Leaves out the columns that are empty, and pads the rest to read well in a terminal."""
    if not rows:
        return ""
    columns = [column for column in zip(header, *rows) if any(column[1:])]
    widths = [max(map(len, column)) for column in columns]
    lines = [[cell.ljust(width) for cell, width in zip(row, widths)] for row in zip(*columns)]
    lines.insert(1, ["-" * width for width in widths])
    return f"\n## {heading}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


def ratio_to_zgeo(results: Results, line: Line, metric: str) -> str:
    ours = results.figure(line.workload, "zgeo", metric)
    if line.system == "zgeo" or not ours or metric not in line.figures:
        return ""
    return number(line.figures[metric] / ours)


def figure_table(results: Results, heading: str, columns: dict[str, str], always: str,
                 never: str = "") -> str:
    """The lines that have the metric `always` but not `never`, with their first column's ratio."""
    compared = next(iter(columns))
    rows = [[line.title, SYSTEM_TITLES[line.system],
             *(quantity(line.figures.get(metric), metric) for metric in columns),
             ratio_to_zgeo(results, line, compared), line.note]
            for line in results.lines if always in line.figures and never not in line.figures]
    header = ["Workload", "System", *columns.values(), f"{columns[compared]} ÷ zgeo's", "Note"]
    return table(heading, header, rows)


def filter_table(results: Results, heading: str, columns: dict[str, str], always: str,
                 note: str) -> str:
    rows = [[line.title, *(quantity(line.figures[metric], metric) for metric in columns), line.note]
            for line in results.lines if always in line.figures]
    return table(heading, ["Filter", *columns.values(), note],
                 [[cell.replace("|", "\\|") for cell in row] for row in rows])


def judge(target: Target, ours: float, theirs: float) -> tuple[str, bool]:
    """The ratio in words, and whether it meets the target."""
    ratio = ours / theirs
    match target.rule:
        case Rule.TIMES_LESS | Rule.REPORTED_LESS:
            return f"{number(1 / ratio)} times less", 1 / ratio >= target.bound
        case Rule.AT_LEAST_TIMES:
            return f"{number(ratio)} times", ratio >= target.bound
        case Rule.UNDER_PERCENT:
            return f"{number(ratio * 100)}%", ratio * 100 < target.bound
        case _:
            return f"{number(ratio)} times", ratio <= target.bound


def target_row(results: Results, target: Target) -> list[str] | None:
    """None unless every figure is from this run: the peer that was left out may be the better."""
    metric = target.ours.metric
    ours = results.figure(*target.ours)
    others = [(value, figure.system) for figure in target.against
              if (value := results.figure(*figure)) is not None]
    if ours is None or len(others) < len(target.against):
        return None
    if others:
        theirs, system = min(others)
        against = f"{target.against_title or SYSTEM_TITLES[system]}: {quantity(theirs, metric)}"
        ratio, is_met = judge(target, ours, theirs)
        bound = number(target.bound)
    else:
        against, ratio = "", ""
        is_met = ours >= target.bound if target.rule == Rule.AT_LEAST else ours <= target.bound
        bound = quantity(target.bound, metric)
    wanted = target.rule.value.format(bound).strip()
    verdict = "" if not wanted else "met" if is_met else "**missed**"
    return [target.title, quantity(ours, metric), against, ratio, wanted, verdict]


def tables(results: Results, targets: list[Target]) -> str:
    rows = [row for target in targets if (row := target_row(results, target))]
    return "".join([
        figure_table(results, "Requests", REQUEST_COLUMNS, "rate", never="connections"),
        filter_table(results, "Nearest 10 with filters", MIX_COLUMNS, "filters", "Worst filter"),
        filter_table(results, "The dearest filters", FILTER_COLUMNS, "rank", "Kind"),
        filter_table(results, "Filters beside PostGIS", SAMPLE_COLUMNS, "postgis_us", "Its plan"),
        figure_table(results, "Batch queries", JOIN_COLUMNS, "centres"),
        figure_table(results, "Durable writes", WRITE_COLUMNS, "connections"),
        figure_table(results, "Heap and disk", FOOTPRINT_COLUMNS, "heap_mib"),
        figure_table(results, "Searches from a cold cache", COLD_COLUMNS, "most_kb"),
        figure_table(results, "Long work from a cold cache", {"cold_s": "Time"}, "cold_s"),
        figure_table(results, "Stores", STORE_COLUMNS, "restart_ms"),
        table("Targets", ["Line", "zgeo", "Against", "Ratio", "Target", "Result"], rows),
    ])


def markdown(results: Results, targets: list[Target]) -> str:
    unmeasured = sum(target_row(results, target) is None for target in targets)
    return "".join([
        "# Benchmark\n\n",
        *(f"- {name}: {fact}\n" for name, fact in results.facts.items()),
        tables(results, targets),
        f"\nThis run lacks the figures for {unmeasured} more lines.\n" if unmeasured else "",
        *(f"\n**Failed:** {failure}\n" for failure in results.failures),
    ])
