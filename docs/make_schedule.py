"""Draw docs/schedule.svg from a virtual run of drh: python docs/make_schedule.py"""

import csv
import tempfile
from pathlib import Path

import cochannel

DOCS = Path(__file__).parent
DURATION, CHANNELS = 28, 6
LEFT, TOP, SECOND, ROW = 50, 40, 30, 28
COLOURS = ["#0072b2", "#d55e00", "#007a5a", "#a6548a"]


def x(time: float) -> float:
    return round(LEFT + time * SECOND, 1)


def y(channel: float) -> float:
    return TOP + (CHANNELS - channel) * ROW


def text(across: float, down: float, words: object, fill: str = "#222") -> str:
    return f'<text x="{across:g}" y="{down:g}" fill="{fill}">{words}</text>'


def bar(start: float, end: float, channel: int, fill: str, label: str, inset: int = 4) -> str:
    box = f'x="{x(start)}" y="{y(channel) + inset}" width="{(end - start) * SECOND:.1f}"'
    shape = f'<rect {box} height="{ROW - 2 * inset}" fill="{fill}"/>'
    fits = (end - start) * SECOND > 10 * len(label)
    return shape + text(x((start + end) / 2), y(channel) + 18, label, "#fff") * fits


def picture() -> str:
    with tempfile.TemporaryDirectory() as folder:
        faults = DOCS.parent / "examples" / "primary-user.toml"
        options = {"virtual": True, "duration": DURATION, "faults": faults, "out": folder}
        join, on, off = cochannel.run("line:cells=4", "drh", **options)["faults"]
        with open(Path(folder) / "timeline.csv", newline="") as file:
            rows = list(csv.DictReader(file))
    parts = [bar(on["at_s"], off["at_s"], on["channel"], "#666", "primary user", inset=0)]
    ends: dict[str, float] = {}
    for row in reversed(rows):
        start, cell = float(row["time_s"]), row["cell"]
        if row["channels"]:
            end = ends.get(cell, DURATION)
            parts.append(bar(start, end, int(row["channels"]), COLOURS[int(cell)], cell))
        ends[cell] = start
    for fault, words in ((join, "cell 3 joins"), (on, "channel 2 taken"), (off, "channel 2 freed")):
        at = x(fault["at_s"])
        parts.append(f'<path d="M{at} {TOP - 10}V{y(0)}" stroke="#222" stroke-dasharray="3"/>')
        parts.append(text(at, TOP - 16, words))
    parts.append(f'<path d="M{LEFT} {TOP}V{y(0)}H{x(DURATION)}" stroke="#222" fill="none"/>')
    parts += [text(LEFT - 14, y(channel) + 18, channel) for channel in range(1, CHANNELS + 1)]
    parts += [text(x(time), y(0) + 18, time) for time in range(0, DURATION + 1, 2)]
    parts += [text(LEFT - 14, TOP - 8, "Channel"), text(x(DURATION / 2), y(0) + 38, "Time, s")]
    size = f'width="{x(DURATION) + 20:g}" height="{y(0) + 50}"'
    font = 'font-family="sans-serif" font-size="13" text-anchor="middle"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size} {font}><rect {size} fill="#fff"/>'
    return "\n".join([head, *parts, "</svg>\n"])


if __name__ == "__main__":
    (DOCS / "schedule.svg").write_text(picture(), encoding="utf-8")
