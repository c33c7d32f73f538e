"""The scan as its definition reads: every circle, every window, and no pruning."""

import math

import numpy as np
from scipy.special import xlogy


def circles(points, population, percent):
    """For each centre, its neighbours by distance and then by number, up to the cap."""
    for centre, point in enumerate(points):
        distances = np.linalg.norm(points - point, axis=1).round(10)
        order = np.argsort(distances, kind="stable")
        yield centre, order[np.cumsum(population[order]) * 100 <= percent * population.sum()]


def best_cylinders(counts, points, population, options, prospective=False, day_totals=None):
    """Each centre's (llr, sites, start, end), where it has a cylinder with an excess."""
    day_totals = counts.sum(axis=1) if day_totals is None else day_totals
    total, days = float(day_totals.sum()), len(counts)
    weights = day_totals if options.adjust_time else np.ones(days)
    windows = [
        (end - length, end)
        for end in ([days] if prospective else range(1, days + 1))
        for length in range(options.min_days, min(options.max_days, end) + 1)
    ]
    in_window = np.array([counts[start:end].sum(axis=0) for start, end in windows], float).T
    exposure = np.array([weights[start:end].sum() for start, end in windows], float)
    best = {}
    for centre, order in circles(points, population, options.max_population):
        observed = np.cumsum(in_window[order], axis=0)
        shares = np.outer(np.cumsum(population[order]), exposure)
        expected = total * shares / (population.sum() * float(weights.sum()))
        high = (observed > expected) & (observed >= options.min_cases)
        c, e = observed[high], expected[high]
        ratios = np.zeros(observed.shape)
        ratios[high] = xlogy(c, c / e) + xlogy(total - c, (total - c) / (total - e))
        if ratios.size and ratios.max() > 1e-9:
            # The first maximum has the fewest sites, the earliest end and the shortest window.
            size, window = np.unravel_index(ratios.argmax(), ratios.shape)
            best[centre] = (ratios.max(), list(order[: size + 1]), *windows[window])
    return best


def greatest_ratio(*arguments, **keywords):
    return max((best[0] for best in best_cylinders(*arguments, **keywords).values()), default=0)


def same_ratio(ours, theirs, total):
    """The plain formula loses about one digit in 10^16 of the total."""
    return math.isclose(ours, theirs, rel_tol=1e-9, abs_tol=1e-8 + total * 1e-14)
