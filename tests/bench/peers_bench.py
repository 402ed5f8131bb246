#!/usr/bin/python3 -B
"""Time and quality beside Blender's Poisson disk node, Open3D and SciPy's Sobol points.

Prints the tables of docs/performance.md and README.md, and draws build/patterns.png.
"""
import argparse
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).resolve().parents[1] / "e2e"))
from harness import ROOT  # noqa: E402
from peers import picture, samplers, scores, targets  # noqa: E402
from peers.targets import Array  # noqa: E402

Figures = dict[str, float]
Table = dict[tuple[str, str], Figures]  # By job and sampler.

PICTURE = ROOT / "build/patterns.png"
OURS = "NESOTS"
AVX2 = "Capped at AVX2"
SAMPLERS = {
    OURS: samplers.nesots(),
    **{f"`{words}`": samplers.nesots(*words.split())
       for words in ("--quality fast", "--quality best", "--pattern packed", "--method sliced")},
    "Blender": samplers.blender, "Open3D": samplers.elimination, "Sobol": samplers.sobol,
    "White noise": samplers.white, AVX2: samplers.nesots(vector_unit="avx2")}
FAST, BEST, PACKED, SLICED = list(SAMPLERS)[1:5]
HEADLINES = [("1,000,000 on a mesh", "Blender"), ("100,000 on a mesh", "Open3D"),
             ("2,048 lights", "Sobol"), ("4,096 in 8 dimensions", "Sobol")]


def contest(table: Table, job: str, target: targets.Target, count: int, others: list[str],
            seeds: int = 3, more: Callable[[Array], Figures] = lambda _: {}
            ) -> dict[str, list[Array]]:
    """Adds rows to the table, and returns each sampler's sets. The samplers take turns."""
    job = f"{count:,} {job}"
    print(f"Sampling {job}", file=sys.stderr)
    runs: dict[str, list[samplers.Run]] = {name: [] for name in [OURS, *others]}
    for seed in range(1, seeds + 1):
        for name in runs:
            runs[name].append(SAMPLERS[name](target, count, seed))
    seconds = {name: np.median([time for _, time in each]) for name, each in runs.items()}
    sets = {name: [points for points, _ in each] for name, each in runs.items()}
    for name in runs:
        if any(abs(len(points) / count - 1) > 0.03 for points in sets[name]):
            raise RuntimeError(f"{name} is more than 3% off the count of {job}")
        scored = [scores.common(points, target) | more(points) for points in sets[name]]
        table[job, name] = {"Seconds": seconds[name], "Time ratio": seconds[name] / seconds[OURS],
                            **{key: np.mean([each[key] for each in scored]) for key in scored[0]}}
    return sets


def measure(folder: Path) -> Iterator[Table]:
    table: Table = {}
    ring = targets.knobbly_ring(folder)
    contest(table, "on a mesh", ring, 10_000,
            [AVX2, FAST, BEST, PACKED, SLICED, "Blender", "Open3D"])
    contest(table, "on a mesh", ring, 100_000, [AVX2, "Blender", "Open3D"], seeds=1)
    contest(table, "on a mesh", ring, 1_000_000, [AVX2, "Blender"])
    yield table

    table = {}
    sets = contest(table, "on a square", targets.square(folder), 4096,
                   [BEST, PACKED, "Blender", "Open3D", "Sobol", "White noise"], seeds=8,
                   more=lambda points: {"Low band": scores.low_band(points)})
    del sets["White noise"]
    picture.draw({name.strip("`"): each for name, each in sets.items()}, PICTURE)
    yield table

    table = {}
    sky = targets.Sky(folder)
    contest(table, "lights", sky, 2048, [SLICED, "Sobol"], seeds=8,
            more=lambda points: scores.shading_errors(points, sky))
    yield table

    table = {}
    for dimension in 2, 4, 8:
        contest(table, f"in {dimension} dimensions", targets.Box(dimension), 4096, ["Sobol"],
                more=lambda points: {"Star discrepancy": scores.star_discrepancy(points)})
    yield table


def digits(value: float) -> str:
    """Two significant ones."""
    if value < 1e-3:
        return f"{value:.0e}".replace("e-0", "e-")
    return f"{value:#.2g}" if value < 9.95 else f"{float(f'{value:.2g}'):,.0f}"


def markdown(header: list[str], rows: list[list[str]]) -> str:
    lines = [f"| {' | '.join(row)} |\n" for row in [header, *rows]]
    return "".join([lines[0], "|---" * len(header) + "|\n", *lines[1:]])


def in_full(table: Table) -> str:
    keys = [key for key in next(iter(table.values())) if all(key in row for row in table.values())]
    return markdown(["Job", "Sampler", *keys],
                    [[job if name == OURS else "", name, *(digits(row[key]) for key in keys)]
                     for (job, name), row in table.items()])


def headlines(table: Table) -> str:
    rows = []
    for job, peer in HEADLINES:
        ours, theirs = table[job, OURS], table[job, peer]
        ratio = theirs["Time ratio"]
        speed = f"{digits(max(ratio, 1 / ratio))} times {'faster' if ratio > 1 else 'slower'}"
        rows.append([job, peer, speed, *(f"{digits(ours[key])} against {digits(theirs[key])}"
                                         for key in ("Discrepancy", "Spacing"))])
    return markdown(["Samples", "Beside", "NESOTS is", "Discrepancy (lower is better)",
                     "Spacing (higher is better)"], rows)


def paste(text: str, page: Path) -> None:
    before, _, after = re.split(r"(?m)^<!-- /?peers_bench -->\n", page.read_text())
    page.write_text(f"{before}<!-- peers_bench -->\n{text}<!-- /peers_bench -->\n{after}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--publish", action="store_true",
                        help="also put the tables and the picture into the manual")
    publish = parser.parse_args().publish
    with tempfile.TemporaryDirectory() as folder:
        tables = list(measure(Path(folder)))
    facts = Path("/proc/cpuinfo").read_text()
    processor = re.findall(r"model name\s*: (.*)", facts)[0]
    processor += " with AVX-512" if "avx512f" in facts else " with AVX2"
    full = "\n".join([f"On {len(os.sched_getaffinity(0))} cores of an {processor}:\n",
                      *map(in_full, tables)])
    short = headlines({key: row for table in tables for key, row in table.items()})
    print(full, short, f"The patterns and their spectra are in {PICTURE}", sep="\n")
    if publish:
        paste(full, ROOT / "docs/performance.md")
        paste(short, ROOT / "README.md")
        shutil.copy(PICTURE, ROOT / "docs")


if __name__ == "__main__":
    main()
