"""Draws a run: a tile for each cell, as red for a loss as it is blue for the same win."""

import math
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from benchmarks.grid import report
from benchmarks.grid.cells import KINDS, size_text
from benchmarks.grid.results import Result, Run

COLUMNS = 16
"""Tiles across the picture. Lengths are in tiles."""
TILE_INCHES = (0.8, 0.46)
LABELS, HEADING, GAP = 0.55, 0.95, 0.3
COLOURS = ListedColormap(colormaps["RdBu"](np.linspace(0.12, 0.88, 255)))
SCALE = ScalarMappable(LogNorm(1 / 4, 4, clip=True), COLOURS)


class Panel(NamedTuple):
    """Rings across, sizes down."""

    title: str
    rings: list[str]
    sizes: list[int]
    results: list[Result]

    @property
    def width(self) -> float:
        return LABELS + max(len(self.rings), len(self.title) / 11.5 - LABELS)


def _panels(run: Run) -> Iterator[Panel]:
    """One for each group and kind. Rings whose sizes mostly differ from the first's start another."""
    families: dict[tuple[str, str], dict[str, list[Result]]] = {}
    for result in run.results:
        rings = families.setdefault((result.cell.group, result.cell.kind), {})
        rings.setdefault(result.cell.ring, []).append(result)
    for (_, kind), rings in families.items():
        panels: list[Panel] = []
        for ring, results in rings.items():
            sizes = {each.cell.size for each in results}
            if (
                not panels
                or len(panels[-1].rings) == COLUMNS
                or 2 * len(sizes & {*panels[-1].sizes}) < len(sizes)
            ):
                panels.append(Panel(KINDS[kind].title, [], [], []))
            panels[-1].rings.append(ring)
            panels[-1].sizes[:] = sorted(sizes.union(panels[-1].sizes))
            panels[-1].results.extend(results)
        yield from panels


def _tile(axes: Axes, x: float, y: float, result: Result) -> None:
    ratio, target = result.ratio(), result.target or 1
    colour: tuple[float, ...] = (0.88, 0.88, 0.88)
    ink, text, note = (
        "black",
        "FAILED" if result.failure else "–",
        "no peer" if result.ours else "not available",
    )
    if ratio:
        shade = ratio if result.has_peer else ratio / target
        colour = tuple(SCALE.to_rgba(np.array([shade]))[0])
        ink = "white" if abs(math.log2(shade)) > 1.6 else "black"
        text, note = report.figure(ratio), result.fastest
    axes.add_patch(Rectangle((x, y), 1, 1, facecolor=colour, edgecolor="white", linewidth=1.5))
    if result.misses or result.failure:
        axes.add_patch(Rectangle((x + 0.03, y + 0.05), 0.94, 0.9, fill=False, linewidth=1.3))
    if result.target:
        axes.text(x + 0.93, y + 0.12, f"{target:g}", color=ink, size=5.5, ha="right", va="top")
    axes.text(x + 0.47, y + 0.42, text, color=ink, size=10, weight="bold", ha="center", va="center")
    axes.text(x + 0.5, y + 0.76, note, color=ink, size=6, ha="center", va="center")


def _panel(axes: Axes, x: float, y: float, panel: Panel) -> None:
    axes.text(x, y + 0.25, panel.title, size=8.5, weight="bold", va="center")
    x, y = x + LABELS, y + HEADING
    for column, ring in enumerate(panel.rings):
        axes.text(
            x + column + 0.5, y - 0.2, ring.replace("bits", " bits"), size=7.5, ha="center", va="center"
        )
    for row, size in enumerate(panel.sizes):
        axes.text(x - 0.05, y + row + 0.5, size_text(size), size=7.5, ha="right", va="center")
    for each in panel.results:
        _tile(axes, x + panel.rings.index(each.cell.ring), y + panel.sizes.index(each.cell.size), each)


def draw(run: Run, path: Path) -> None:
    figure = Figure()
    axes, width = figure.add_axes((0, 0, 1, 1)), COLUMNS + LABELS
    caption = (
        f"{report.conditions(run)}. FLINT: {run.peers.get('FLINT', 'not used')}. A tile's corner has its "
        "target, and a framed tile misses it. Where we are our own yardstick, the colour is the ratio over "
        "the target."
    )
    axes.text(0, 0.4, "The fastest peer's time over mulacc's: above 1, mulacc wins", size=13, weight="bold")
    axes.text(0, 0.65, textwrap.fill(caption, 150), size=8, va="top")
    x, y, bottom = 0.0, 1.9, 0.0
    for panel in _panels(run):
        if x + panel.width > width:
            x, y = 0, bottom + GAP
        _panel(axes, x, y, panel)
        x, bottom = x + panel.width + GAP, max(bottom, y + HEADING + len(panel.sizes))
    axes.set(xlim=(-0.2, width + 0.2), ylim=(bottom + GAP, -0.3))
    axes.set_axis_off()
    bar = axes.inset_axes((width - 3.6, 0.2, 3.4, 0.4), transform=axes.transData)
    figure.colorbar(SCALE, bar, orientation="horizontal", extend="both")
    bar.set_xticks([1 / 4, 1 / 2, 1, 2, 4], ["¼", "½", "1", "2", "4"])
    bar.minorticks_off()
    figure.set_size_inches((width + 0.4) * TILE_INCHES[0], (bottom + GAP + 0.3) * TILE_INCHES[1])
    figure.savefig(path, dpi=110)
