"""Patterns in the unit square, each over its power spectrum."""
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from PIL import Image

from .scores import spectrum
from .targets import Array


def draw(patterns: dict[str, list[Array]], path: Path) -> None:
    """Shows the middle of each sampler's first set, and the mean spectrum of all its sets."""
    figure = Figure(figsize=(2.6 * len(patterns) + 0.8, 5.6), dpi=100, layout="constrained")
    axes = figure.subplots(2, len(patterns))
    for (name, sets), above, below in zip(patterns.items(), *axes):
        above.scatter(*sets[0][:, :2].T, s=7, c="black", linewidths=0)
        above.set(title=name, xlim=(0.25, 0.75), ylim=(0.25, 0.75), aspect=1)
        reach = round(1.9 * np.sqrt(len(sets[0])))
        power = np.mean([spectrum(points, reach) for points in sets], axis=0)
        shown = below.imshow(power, cmap="magma", norm=LogNorm(1e-5, 10, clip=True), origin="lower")
    for each in axes.flat:
        each.set(xticks=[], yticks=[])
    figure.colorbar(shown, ax=axes[1, -1], label="Power over white noise's")
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = Image.fromarray(np.asarray(canvas.buffer_rgba())[..., :3])
    pixels.quantize(128, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)
