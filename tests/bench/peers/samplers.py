"""The contestants. Each takes a target, a count and a seed, and returns points and seconds."""
import functools
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import open3d
from harness import ENVIRONMENT
from scipy.stats import qmc

from .targets import Array, Box, Sky, Surface, Target

Run = tuple[Array, float]
Sampler = Callable[[Any, int, int], Run]

CANDIDATES = 5  # For each sample: Open3D's default, and given to Blender too.


def nesots(*options: str, vector_unit: str = "avx512") -> Sampler:
    """Timed as a whole process, which reads its input and writes its output."""
    def run(target: Target, count: int, seed: int) -> Run:
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            subprocess.run(["nesots", "sample", *target.words, *options, "-n", str(count), "--seed",
                            str(seed), "--quiet", "-o", f"{folder}/out.npy"],
                           env=ENVIRONMENT | {"NESOTS_VECTOR_UNIT": vector_unit}, check=True)
            seconds = time.perf_counter() - start
            return np.load(f"{folder}/out.npy"), seconds

    return run


def _poisson_node(surface: Surface, count: int, seed: int, gap: float) -> Run:
    """`gap` is the least distance, in sides of a sample's square."""
    density = count / surface.areas.sum()
    with tempfile.TemporaryDirectory() as folder:
        np.savez(f"{folder}/in.npz", vertices=surface.vertices, faces=surface.faces, seed=seed,
                 density=CANDIDATES * density, distance=gap / np.sqrt(density))
        subprocess.run(["blender", "--background", "--factory-startup", "--python-exit-code", "1",
                        "--python", Path(__file__).with_name("in_blender.py")],
                       cwd=folder, check=True, stdout=subprocess.DEVNULL)
        with np.load(f"{folder}/out.npz") as result:
            return result["points"].astype(float), float(result["seconds"])


@functools.cache
def _gap_for_count(surface: Surface, count: int) -> float:
    """The node takes no count, so untimed trials find the distance that gives it."""
    gap = 0.7
    for _ in range(8):
        excess = len(_poisson_node(surface, count, 0, gap)[0]) / count
        gap *= excess**0.6
        if abs(excess - 1) < 0.01:
            return gap
    raise RuntimeError(f"no distance makes Blender's node give {count} points")


def blender(surface: Surface, count: int, seed: int) -> Run:
    return _poisson_node(surface, count, seed, _gap_for_count(surface, min(count, 100_000)))


def elimination(surface: Surface, count: int, seed: int) -> Run:
    mesh = open3d.geometry.TriangleMesh(open3d.utility.Vector3dVector(surface.vertices),
                                        open3d.utility.Vector3iVector(surface.faces))
    open3d.utility.random.seed(seed)
    start = time.perf_counter()
    cloud = mesh.sample_points_poisson_disk(count, CANDIDATES)
    return np.array(cloud.points), time.perf_counter() - start


def _invert(masses: Array, fractions: Array) -> Array:
    """The places, in cells, below which those fractions of the mass lie."""
    totals = np.concatenate([[0], masses.cumsum()])
    return np.interp(fractions * totals[-1], totals, np.arange(len(totals)))


def _warp(sky: Sky, points: Array) -> Array:
    """As renderers do it: a row by the marginal distribution, then a place within that row."""
    masses = sky.luminance * sky.solid_angles
    rows = _invert(masses.sum(axis=1), points[:, 0])
    columns = np.array([_invert(masses[int(row)], each) for row, each in zip(rows, points[:, 1])])
    heights = np.interp(rows, np.arange(len(sky.row_tops)), sky.row_tops)
    return sky.direction(columns / masses.shape[1], np.arccos(heights) / np.pi)


def _from_unit_box(draw: Callable[[int, int, int], Array]) -> Sampler:
    def run(target: Surface | Box | Sky, count: int, seed: int) -> Run:
        start = time.perf_counter()
        points = draw(target.dimension, count, seed)
        if isinstance(target, Sky):
            points = _warp(target, points)
        seconds = time.perf_counter() - start
        return np.pad(points, [(0, 0), (0, target.support.shape[1] - points.shape[1])]), seconds

    return run


sobol = _from_unit_box(lambda width, count, seed: qmc.Sobol(width, seed=seed).random(count))
white = _from_unit_box(
    lambda width, count, seed: np.random.default_rng(seed).random((count, width)))
