#!/usr/bin/python3
"""Make the inputs of docs/scatter.md in the current folder, or draw its results from above."""
import argparse
from typing import Any

import numpy as np
from PIL import Image, ImageDraw

SIDE = 100  # Metres.
PIXELS = 1120  # Of one view, which is halved at the end to smooth the dots.


def height(x: Any, y: Any) -> Any:
    """Rolling ground with one steep hill."""
    return 2 * np.sin(x / 11) * np.cos(y / 14) + 22 * np.exp(-((x - 74)**2 + (y - 72)**2) / 330)


def places(count: int) -> tuple[Any, Any]:
    """The x and y of each pixel of a picture of the ground."""
    x, y = np.meshgrid(np.linspace(0, SIDE, count), np.linspace(SIDE, 0, count))
    return x, y


def make() -> None:
    count = 81
    x, y = (axis.ravel() for axis in places(count))
    first = 1 + np.arange(count * count).reshape(count, count)[:-1, :-1].ravel()
    quads = first[:, None] + np.array([0, count, count + 1, 1])
    with open("terrain.obj", "w") as out:
        np.savetxt(out, np.c_[x, y, height(x, y)], "v %g %g %g")
        np.savetxt(out, np.c_[x, y] / SIDE, "vt %g %g")
        np.savetxt(out, np.repeat(quads, 2, axis=1), "f" + " %d/%d" * 4)

    x, y = places(512)
    forest = np.clip(1.3 - np.hypot(x - 15, y - 55) / 55, 0.06, 1)
    splat = np.dstack([forest, 1 - 0.7 * forest, np.zeros_like(x)])
    path = np.abs(y - 12 - 0.28 * (SIDE - x) - 5 * np.sin(x / 9)) < 3
    for name, picture in ("splat.png", splat), ("path.png", splat * ~path[..., None]):
        Image.fromarray(np.round(255 * picture).astype(np.uint8)).save(name)


def view(trees: str, grass: str) -> Image.Image:
    x, y = places(PIXELS)
    light = np.clip(1 + 0.12 * (height(x + 1, y - 1) - height(x, y)), 0.7, 1.07)
    picture = Image.fromarray((light[..., None] * np.array([236, 228, 205])).astype(np.uint8))
    pen = ImageDraw.Draw(picture)
    for name, radius, colours in [(grass, 0.2, ["#6a9c3c"]), ("rocks.csv", 0.8, ["#6b6660"]),
                                  (trees, 1.2, ["#1d5232", "#c77a22"])]:
        rows = np.genfromtxt(name, delimiter=",", names=True)
        for row in rows:
            size = radius * row["scale"]
            box = np.array([row["x"], SIDE - row["y"]]) + np.array([[-size], [size]])
            kind = int(row["class"]) if len(colours) > 1 else 0
            pen.ellipse(list((box * PIXELS / SIDE).ravel()), fill=colours[kind])
    return picture


def draw() -> None:
    both = Image.new("RGB", (2 * PIXELS + 24, PIXELS), "white")
    both.paste(view("trees.csv", "grass.csv"))
    both.paste(view("trees2.csv", "grass2.csv"), (PIXELS + 24, 0))
    both.reduce(2).quantize(200).save("landscape.png", optimize=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=["make", "draw"])
    {"make": make, "draw": draw}[parser.parse_args().task]()
