"""The circles of a scan: around each site, its neighbours by distance, up to a population."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epi_pipeline.methods.jit import compiled
from epi_pipeline.methods.workers import SERIAL, Workers

EARTH_RADIUS_KM = 6367.0
# A sort key holds a distance, to 0.05 mm, above the bits of a site's number.
NUMBER_BITS = 24
DISTANCE_BITS = 37
# Its top bits number the rings, 12 km wide, that sites are counted into before they are sorted.
RING_BITS = NUMBER_BITS + DISTANCE_BITS - 9
RINGS = 1025
DISTANCES_PER_TASK = 1 << 19


@dataclass(frozen=True)
class Sites:
    """Places, merged where their coordinates are the same, and numbered by their smallest code.

    `of_place` gives each place's site, and `points` each site's position on the unit sphere.
    """

    of_place: NDArray[np.int64]
    points: NDArray[np.float64]
    population: NDArray[np.float64]

    def summed(self, counts: NDArray[Any]) -> NDArray[Any]:
        """Rows of counts by place, as rows of counts by site."""
        if len(self.of_place) == len(self.population):
            return np.ascontiguousarray(counts)
        return np.array([np.bincount(self.of_place, row) for row in counts], counts.dtype)

    def places_in(self, circle: NDArray[Any]) -> NDArray[np.int64]:
        """The places of those sites, in their order."""
        rank = np.full(len(self.population), -1)
        rank[circle] = np.arange(len(circle))
        inside = np.flatnonzero(rank[self.of_place] >= 0)
        return inside[np.argsort(rank[self.of_place[inside]], kind="stable")]

    def distances_km(self, centre: int, others: NDArray[Any]) -> NDArray[np.float64]:
        chords = np.linalg.norm(self.points[others] - self.points[centre], axis=1)
        return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / 2, 1))


class Circles(NamedTuple):
    """The i-th centre's neighbours, itself first, are `members[starts[i]:starts[i + 1]]`."""

    members: NDArray[Any]
    starts: NDArray[np.int64]


def merge_places(
    latitude: NDArray[np.float64], longitude: NDArray[np.float64], population: NDArray[np.float64]
) -> Sites:
    """The sites of places that come in the order of their codes."""
    of_place, coordinates = pd.factorize(latitude + 1j * longitude + 0)
    north, east = np.radians(coordinates.real), np.radians(coordinates.imag)
    points = [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    merged = np.bincount(of_place, _summable(population), len(coordinates))
    return Sites(of_place, np.stack(points, axis=1), np.asarray(merged, np.float64))


def grow_circles(
    sites: Sites, cap: float, workers: Workers, radius_km: float = math.inf, *, alone: bool = False
) -> Circles:
    """Circles of at most `cap` people. Sites at the same distance join in the order of codes.

    With `alone`, a site above the cap is a circle by itself. Otherwise it is in none.
    Centres that are near each other come together, so that they find their rows in the cache.
    """
    centres = _by_proximity(sites.points, np.flatnonzero((sites.population <= cap) | alone))
    size = max(1, DISTANCES_PER_TASK // len(sites.population))
    tasks = [centres[first : first + size] for first in range(0, len(centres), size)]
    chord = 2 * math.sin(min(radius_km / EARTH_RADIUS_KM, math.pi) / 2)
    shared = sites, cap, int(chord * 2.0**DISTANCE_BITS + 3) << NUMBER_BITS
    workers = workers if len(tasks) > 1 else SERIAL
    parts = list(workers.map(_grow, shared, tasks, label="Circles", releases_gil=True))
    sizes = np.concatenate([[0], *(sizes for _, sizes in parts)])
    return Circles(np.concatenate([members for members, _ in parts]), np.cumsum(sizes))


def _grow(
    shared: tuple[Sites, float, int], centres: NDArray[np.int64]
) -> tuple[NDArray[Any], NDArray[np.int64]]:
    sites, cap, too_far = shared
    axes, circles = sites.points.T.copy(), []
    for centre in centres:
        keys = _candidates(axes, sites.population, cap, too_far, centre)
        keys.sort()
        circles.append(_up_to_cap(keys, sites.population, cap))
    dtype = np.uint16 if len(sites.population) <= 1 << 16 else np.uint32
    return np.concatenate(circles).astype(dtype), np.array([len(circle) for circle in circles])


@compiled
def _candidates(
    axes: NDArray[np.float64],
    population: NDArray[np.float64],
    cap: float,
    too_far: int,
    centre: int,
) -> NDArray[np.int64]:
    """The sort keys of the nearest sites: enough to pass the cap, and not many more."""
    keys = np.empty(len(population), np.int64)
    x, y, z = axes[0, centre], axes[1, centre], axes[2, centre]
    for site in range(len(keys)):
        square = (axes[0, site] - x) ** 2 + (axes[1, site] - y) ** 2 + (axes[2, site] - z) ** 2
        keys[site] = int(math.sqrt(square) * 2.0**DISTANCE_BITS + 1.5) << NUMBER_BITS | site
    keys[centre] = centre
    rings = np.zeros(RINGS)
    for site in range(len(keys)):
        rings[keys[site] >> RING_BITS] += population[site]
    last, people = 0, rings[0]
    while people <= cap and last < RINGS - 1:
        last += 1
        people += rings[last]
    kept = 0
    for key in keys:
        keys[kept] = key
        kept += 1 if key >> RING_BITS <= last and key < too_far else 0
    return keys[:kept]


@compiled
def _up_to_cap(
    keys: NDArray[np.int64], population: NDArray[np.float64], cap: float
) -> NDArray[np.int64]:
    """The sites of sorted keys, as far as they fit. The centre always does."""
    people = 0.0
    for rank in range(len(keys)):
        keys[rank] &= (1 << NUMBER_BITS) - 1
        people += population[keys[rank]]
        if people > cap:
            return keys[: max(rank, 1)]
    return keys


def _summable(population: NDArray[np.float64]) -> NDArray[np.float64]:
    """Rounded in the 16th digit of the total, so that sums are exact in any order."""
    unit = np.spacing(2 * population.sum())
    return np.ceil(population / unit) * unit


def _by_proximity(points: NDArray[np.float64], sites: NDArray[np.int64]) -> NDArray[np.int64]:
    """The sites in the order of a k-d tree's leaves."""
    if len(sites) <= 8:
        return sites
    widest = np.ptp(points[sites], axis=0).argmax()
    halves = np.array_split(sites[np.argsort(points[sites, widest], kind="stable")], 2)
    return np.concatenate([_by_proximity(points, half) for half in halves])
