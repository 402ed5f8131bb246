"""Figures of quality, as docs/performance.md defines them. None uses the product's code."""
import functools

import numpy as np
from scipy.spatial import KDTree
from scipy.stats import qmc

from .targets import Array, Sky, Target

DIRECTIONS, LEVELS = 128, 32
PROBES = 20_000  # The samples around which neighbours are looked at.
LOBES = {"Diffuse": 1, "Glossy": 50}  # Powers of the cosine.


def _directions(count: int, width: int) -> Array:
    vectors = np.random.default_rng(0).normal(size=(count, width))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


@functools.cache
def _half_spaces(target: Target) -> list[tuple[Array, Array, Array]]:
    """Directions, each with levels across the target and the masses below them."""
    random, fans = np.random.default_rng(1), []
    for direction in _directions(DIRECTIONS, target.support.shape[1]):
        heights = target.support @ direction
        levels = heights.min() + np.ptp(heights) * (np.arange(LEVELS) + random.random()) / LEVELS
        fans.append((direction, levels, target.mass_below(direction, levels)))
    return fans


def discrepancy(points: Array, target: Target) -> float:
    squared_error = white_variance = 0.0
    for direction, levels, masses in _half_spaces(target):
        steps = (points @ direction - levels[0]) / (levels[1] - levels[0])
        slabs = np.ceil(steps).clip(0, LEVELS).astype(int)
        shares = np.bincount(slabs, minlength=LEVELS + 1).cumsum()[:-1] / len(points)
        squared_error += ((shares - masses) ** 2).sum()
        white_variance += (masses * (1 - masses)).sum() / len(points)
    return float(np.sqrt(squared_error / white_variance))


def _hexagonal_order(bonds: Array) -> float:
    """Takes the vectors from each sample to its six nearest, and finds their plane."""
    plane = np.linalg.svd(bonds, full_matrices=False)[2][:, :2]
    along, across = np.einsum("pnk,pak->apn", bonds, plane)
    return float(np.abs(np.exp(6j * np.arctan2(across, along)).mean(axis=1)).mean())


def common(points: Array, target: Target) -> dict[str, float]:
    probes = np.random.default_rng(2).permutation(points)[:PROBES]
    distances, nearest = KDTree(points, balanced_tree=False).query(probes, k=range(2, 8))
    share = 1 / (len(points) * target.pdf(probes))
    is_surface = target.dimension == 2
    gaps = distances[:, 0] / (share * (2 / np.sqrt(3) if is_surface else 1)) ** (
        1 / target.dimension)
    figures = {"Discrepancy": discrepancy(points, target), "Spacing": gaps.mean(),
               "p1": np.percentile(gaps, 1)}
    if is_surface:
        figures["Order"] = _hexagonal_order(points[nearest] - probes[:, None])
    return figures


def star_discrepancy(points: Array) -> float:
    count, dimension = points.shape
    white = np.sqrt((2.0**-dimension - 3.0**-dimension) / count)
    return float(qmc.discrepancy(points, method="L2-star") / white)


def _shade(lights: Array, masses: Array, power: int) -> Array:
    return np.array([np.maximum(lights @ normal, 0) ** power @ masses
                     for normal in _directions(256, 3)])


@functools.cache
def _true_shade(sky: Sky, power: int) -> Array:
    return _shade(sky.support, sky.masses, power)


def shading_errors(lights: Array, sky: Sky) -> dict[str, float]:
    """In percent of the mean shade."""
    errors = {}
    for name, power in LOBES.items():
        truth = _true_shade(sky, power)
        error = _shade(lights, np.full(len(lights), 1 / len(lights)), power) - truth
        errors[f"{name}, %"] = 100 * np.sqrt(np.mean(error**2)) / truth.mean()
    return errors


def spectrum(points: Array, reach: int) -> Array:
    """The power of points in the unit square at the frequencies from -reach to reach.

    A Hann window hides the borders, and confines the square's own power to the middle 3 × 3.
    """
    frequencies = np.arange(-reach, reach + 1)
    x, y = points[:, :2].T
    window = (np.sin(np.pi * x) * np.sin(np.pi * y)) ** 2
    rows, columns = (np.exp(-2j * np.pi * frequencies[:, None] * axis) for axis in (y, x))
    return np.abs((rows * window) @ columns.T) ** 2 / (window**2).sum()


def low_band(points: Array) -> float:
    reach = round(np.sqrt(len(points)) / 2)
    radii = np.hypot(*(np.indices((2 * reach + 1,) * 2) - reach))
    return float(spectrum(points, reach)[(radii >= 2) & (radii <= reach)].mean())
