"""What is sampled. A target has the command's `words` for it, points of its `support` that span
it, its density, and the mass below any plane."""
import itertools
import math
from pathlib import Path

import numpy as np
import shapes
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Surface:
    dimension = 2

    def __init__(self, path: Path, vertices: Array, faces: NDArray[np.int64]) -> None:
        self.path, self.vertices, self.faces = path, vertices, faces
        self.words = ["mesh", str(path)]
        shapes.write_obj(path, vertices, faces)
        a, b, c = vertices[faces.T]
        self.areas = np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2
        self.support = vertices

    def pdf(self, points: Array) -> Array:
        return np.full(len(points), 1 / self.areas.sum())

    def mass_below(self, direction: Array, levels: Array) -> Array:
        """Heights over a triangle have the triangular distribution."""
        low, middle, high = np.sort((self.vertices @ direction)[self.faces]).T
        masses = []
        for level in levels:
            cut = (low < level) & (level < high)
            a, b, c = low[cut], middle[cut], high[cut]
            tip = np.where(level < b, a, c)
            tip_share = (level - tip) ** 2 / ((c - a) * np.abs(b - tip))
            masses.append(self.areas[high <= level].sum()
                          + self.areas[cut] @ np.where(level < b, tip_share, 1 - tip_share))
        return np.array(masses) / self.areas.sum()


def knobbly_ring(folder: Path) -> Surface:
    """A torus of 49,152 triangles, with knobs of both curvatures."""
    vertices, faces = shapes.torus(rings=256, sides=96)
    around = np.arctan2(vertices[:, 1], vertices[:, 0])
    core = 2 * np.column_stack([np.cos(around), np.sin(around), np.zeros_like(around)])
    tube = np.arctan2(vertices[:, 2], np.hypot(vertices[:, 0], vertices[:, 1]) - 2)
    girth = 0.8 + 0.2 * np.sin(9 * around) * np.sin(4 * tube)
    return Surface(folder / "ring.obj", core + girth[:, None] * (vertices - core), faces)


def square(folder: Path) -> Surface:
    return Surface(folder / "square.obj", *shapes.SQUARE)


class Box:
    def __init__(self, dimension: int) -> None:
        self.dimension = dimension
        self.words = ["box", "--dim", str(dimension)]
        self.support = np.array(list(itertools.product([0.0, 1.0], repeat=dimension)))

    def pdf(self, points: Array) -> Array:
        return np.ones(len(points))

    def mass_below(self, direction: Array, levels: Array) -> Array:
        """By inclusion and exclusion of the simplices at the corners, which cancel heavily."""
        heights = self.support.astype(np.longdouble) @ direction
        simplices = np.maximum(levels[:, None] - heights, 0) ** self.dimension
        volume = simplices @ (-1) ** self.support.sum(axis=1)
        return (volume / (math.factorial(self.dimension) * direction.prod())).astype(float)


class Sky:
    """A sun with half of the light, over clouds and dark ground, in the default convention."""

    dimension = 2
    HEIGHT = 512

    def __init__(self, folder: Path) -> None:
        v, u = (np.indices((self.HEIGHT, 2 * self.HEIGHT)) + 0.5) / self.HEIGHT
        centres = self.direction(u / 2, v)
        x, y, z = np.moveaxis(centres, -1, 0)
        clouds = np.where(y > 0, 1 + 0.7 * np.sin(7 * x + 3 * y) * np.sin(9 * z), 0.1)
        sun = 350 * np.exp((centres @ self.direction(0.6, 0.35) - 1) / 0.003)
        self.luminance = (clouds + sun).astype(np.float32)
        shapes.write_exr(folder / "sky.exr", self.luminance)
        self.words = ["sphere", "--density", str(folder / "sky.exr")]

        self.row_tops = np.cos(np.linspace(0, np.pi, self.HEIGHT + 1))
        self.solid_angles = -np.diff(self.row_tops)[:, None] * np.pi / self.HEIGHT
        self.power = (self.luminance * self.solid_angles).sum()
        self.masses = (self.luminance * self.solid_angles).ravel() / self.power
        self.support = centres.reshape(-1, 3)

    @staticmethod
    def direction(u: Array | float, v: Array | float) -> Array:
        turn, sine = 2 * np.pi * u, np.sin(np.pi * v)
        return np.stack([sine * np.sin(turn), np.cos(np.pi * v), -sine * np.cos(turn)], axis=-1)

    def pdf(self, points: Array) -> Array:
        x, y, z = points.T
        row, column = (np.floor(angle / np.pi * self.HEIGHT).astype(int)
                       for angle in (np.arccos(y.clip(-1, 1)), np.arctan2(x, -z)))
        return self.luminance[row.clip(max=self.HEIGHT - 1), column] / self.power

    def mass_below(self, direction: Array, levels: Array) -> Array:
        """To within the pixels that a plane cuts. The levels ascend."""
        slabs = np.searchsorted(levels, self.support @ direction)
        return np.bincount(slabs, self.masses, len(levels) + 1).cumsum()[:-1]


Target = Surface | Box | Sky
