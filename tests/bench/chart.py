"""The chart: server CPU per request, with a linear scale of its own for each workload."""
from html import escape

from .report import quantity
from .results import SYSTEM_TITLES, Line, Results

CHARTED = ("nearest", "radius", "closest", "count", "word-1k", "value-1k")
COLOURS = {"floor": "#c4c9d0", "zgeo": "#0b7a5b", "redis": "#d1703f", "postgis": "#5b83b0"}
INK, FAINT_INK = "#1f2328", "#59636e"

MARGIN = 24
HEADER_HEIGHT = 72
PANEL_WIDTH, PANEL_HEIGHT, PANELS_A_ROW = 400, 128, 2
LABEL_WIDTH, LONGEST_BAR = 92, 220
BAR_HEIGHT, BAR_PITCH = 15, 21


def text(x: float, y: float, content: str, size: int = 12, colour: str = INK,
         is_bold: bool = False) -> str:
    weight = ' font-weight="600"' if is_bold else ""
    return (f'<text x="{x:.1f}" y="{y:.1f}" font-size="{size}" fill="{colour}"{weight}>'
            f"{escape(content)}</text>")


def bar(x: float, y: float, line: Line, longest_us: float) -> list[str]:
    cpu_us = line.figures["cpu_us"]
    width = max(1, LONGEST_BAR * cpu_us / longest_us)
    baseline = y + BAR_HEIGHT - 3
    is_ours = line.system == "zgeo"
    return [
        text(x, baseline, SYSTEM_TITLES[line.system], colour=INK if is_ours else FAINT_INK,
             is_bold=is_ours),
        f'<rect x="{x + LABEL_WIDTH}" y="{y}" width="{width:.1f}" height="{BAR_HEIGHT}"'
        f' fill="{COLOURS[line.system]}"/>',
        text(x + LABEL_WIDTH + width + 6, baseline, quantity(cpu_us, "cpu_us"), is_bold=is_ours),
    ]


def panel(position: int, lines: list[Line]) -> list[str]:
    row, column = divmod(position, PANELS_A_ROW)
    x, y = MARGIN + column * PANEL_WIDTH, HEADER_HEIGHT + row * PANEL_HEIGHT
    longest_us = max(line.figures["cpu_us"] for line in lines)
    shapes = [text(x, y + 14, lines[0].title.removeprefix("rich: "), 13, is_bold=True)]
    for number, line in enumerate(sorted(lines, key=lambda line: list(COLOURS).index(line.system))):
        shapes += bar(x, y + 26 + number * BAR_PITCH, line, longest_us)
    return shapes


def svg(results: Results) -> str:
    charted = [line for line in results.lines if line.system in COLOURS]
    panels = [lines for name in CHARTED
              if (lines := [line for line in charted if line.workload == name])]
    width = MARGIN + PANELS_A_ROW * PANEL_WIDTH
    height = HEADER_HEIGHT + -(-len(panels) // PANELS_A_ROW) * PANEL_HEIGHT
    title = f"Server CPU per request, {results.facts['Points']} points"
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}"'
        f' viewBox="0 0 {width} {height}" font-family="system-ui, sans-serif" role="img">',
        f"<title>{escape(title)}</title>",
        '<rect width="100%" height="100%" fill="#fff"/>',
        text(MARGIN, 32, title, 17, is_bold=True),
        text(MARGIN, 52, f"Shorter is better; each panel has its own scale. "
                         f"{results.facts['Versions']}.", colour=FAINT_INK),
        *(shape for position, lines in enumerate(panels) for shape in panel(position, lines)),
        "</svg>\n",
    ])
