"""Runs the grid: ring by size by kind of product, each cell beside the fastest installed peer."""

import argparse
import ast
import dataclasses
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from benchmarks.grid import cells, report, trial, versions
from benchmarks.grid.cells import Cell
from benchmarks.grid.results import Result, Run
from benchmarks.grid.targets import REPEATED, is_tiny, targets
from benchmarks.harness import ROOT, hardware, library, publish
from benchmarks.peers import PEERS, USUAL, WHEEL
from benchmarks.peers.finding import Missing


def _parser(epilog: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m benchmarks [SUBJECT …]", description=__doc__, epilog=epilog)
    add = parser.add_argument

    def several(flag: str, text: str, **keys: Any) -> None:
        metavar, choices = flag[2:].upper(), ", ".join(keys.get("choices", ()))
        add(
            flag,
            nargs="+",
            action="extend",
            default=[],
            metavar=metavar,
            help=(text + choices).replace("%", "%%"),
            **keys,
        )

    several("--group", "", choices=cells.GROUPS)
    several("--kind", "", choices=cells.KINDS)
    several("--ring", "any spelling; 20bits, the largest such prime; 17-24bits, each of those; Z:60bits")
    several("--size", "any, such as 130, 10^7 or 2^20+1")
    several("--peer", "only these: ", choices=[*PEERS, "none"])
    several("--option", "for mulacc's calls, such as workspace_bytes=0 or algorithm=tft")
    add("--long", action="store_true", help="also the polynomials of length 10^7")
    add("--cpu-time", action="store_true", help="time by the process's CPU time, for a busy machine")
    add("--budget", type=float, default=0.2, help="the least seconds of repeated calls in a cell")
    add("--list", action="store_true", help="print the chosen cells and their targets, and stop")
    add("-v", "--verbose", action="store_true", help="print each plan, and every peer's figures")
    add("--output", type=Path, default=ROOT / "build" / "grid.json", help="the heat map goes beside it")
    add("--load", type=Path, metavar="FILE", help="report a saved run, and measure nothing")
    add("--compare", type=Path, metavar="BEFORE", help="compare this run, or the loaded one, with that")
    add("--beside", type=Path, metavar="FOLDER", help="time the mulacc in that folder and this one in turns")
    add("--publish", action="store_true", help="write the tables and the heat map into the docs")
    return parser


def _option(text: str) -> tuple[str, object]:
    key, equals, value = text.partition("=")
    if not equals:
        raise ValueError(f"an option is written as name=value, not {text!r}")
    try:
        return key, ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return key, value


def peers_of(cell: Cell, only: Sequence[str] = ()) -> list[str]:
    """The peers that a cell wants, installed or not."""
    usual = [peer.name for peer in USUAL]
    if is_tiny(cell) or cell.form == "remainder":
        usual = [WHEEL.name]
    elif cell.form in ("matrix", "rref") and cell.field.order == 2 and cell.size > 2048:
        usual = ["M4RI"]  # those that take a word for each bit would need minutes
    names = () if REPEATED in targets(cell) else dict.fromkeys(only or [*usual, *targets(cell)])
    return [name for name in names if name in PEERS and PEERS[name].takes(cell.form, cell.field, cell.size)]


def _measure(chosen: list[Cell], options: dict[str, object], arguments: argparse.Namespace) -> Run:
    wanted = {cell: peers_of(cell, arguments.peer) for cell in chosen}
    clock = (time.process_time, "CPU time") if arguments.cpu_time else (time.perf_counter, "wall-clock time")
    run, absent = Run(hardware(), library(), clock[1], options, {}, []), set()
    for name in (name for name in PEERS if any(name in names for names in wanted.values())):
        try:
            run.peers[name] = PEERS[name].build()
        except Missing as reason:
            run.peers[name] = f"absent: {reason}"
            absent.add(name)
    _introduce(run)
    method = trial.Method(clock[0], arguments.budget, options)
    for cell, names in wanted.items():
        run.results.append(trial.measure(cell, [name for name in names if name not in absent], method))
        _show(run.results[-1], arguments.verbose)
        run.save(arguments.output)
    return run


def _introduce(run: Run) -> None:
    lines = [report.conditions(run), *(f"{name}: {build}" for name, build in run.peers.items())]
    print(*lines, "", report.aligned(report.HEADER), sep="\n", flush=True)


def _show(result: Result, verbose: bool) -> None:
    print(
        report.aligned(report.row(result)), *(report.details(result) if verbose else ()), sep="\n", flush=True
    )


def main(words: list[str], epilog: str = "") -> None:
    parser = _parser(epilog)
    arguments = parser.parse_args(words)
    try:
        sizes, options = list(map(cells.parse_size, arguments.size)), dict(map(_option, arguments.option))
        chosen = cells.select(arguments.group, arguments.kind, arguments.ring, sizes, long=arguments.long)
        loaded, before = (path and Run.load(path) for path in (arguments.load, arguments.compare))
    except (ValueError, OSError) as error:
        parser.error(str(error))
    if arguments.list:
        for cell in chosen:
            print(
                f"{cell.group:12} {cell!s:30} {', '.join(peers_of(cell, arguments.peer)):28} {targets(cell)}"
            )
        return

    if arguments.beside:
        before, run = versions.compare(arguments.beside, chosen, options)
        print(report.comparison(before, run))
        _require_success(run)
        return

    if loaded:
        _introduce(loaded)
        for result in loaded.results:
            _show(result, arguments.verbose)
    run = loaded or _measure(chosen, options, arguments)
    print(f"\n{report.summary(run)}")
    if before:
        print(f"\n{report.comparison(before, run)}")

    from benchmarks.grid.heat_map import draw  # only now: matplotlib would slow every fork

    saved = arguments.load or arguments.output
    draw(run, saved.with_suffix(".png"))
    print(f"\nThe results are in {saved}, and the heat map in {saved.with_suffix('.png')}.")
    _require_success(run)
    if arguments.publish:
        _publish(run)


def _require_success(run: Run) -> None:
    if failed := [f"{result.cell} ({result.failure})" for result in run.results if result.failure]:
        sys.exit(f"These cells failed: {'; '.join(failed)}.")


def _publish(whole: Run) -> None:
    """Division and elimination have a table of their own, and stay out of the products' means."""
    from benchmarks.grid.heat_map import draw

    products, solving = (
        dataclasses.replace(whole, results=[x for x in whole.results if (x.cell.group == "solving") == apart])
        for apart in (False, True)
    )
    sections = {"solving": report.cells_table(solving)} if solving.results else {}
    if products.results:
        draw(products, ROOT / "docs" / "grid.png")
        sections["summary"] = f"{report.summary(products)}\n\n![The ratio in each cell of the grid](grid.png)"
        sections |= {"peers": report.builds(products), "cells": report.cells_table(products)}
    for name, text in sections.items():
        publish(f"grid-{name}", text, report.conditions(whole))
