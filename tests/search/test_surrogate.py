import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from stackdesign.search.sampling import latin_hypercube
from stackdesign.search.surrogate import Dimension, Trials, propose, undominated


def stepped(x, y):
    """A bowl, and the share of a plate that a whole number of grooves leaves bare."""
    pitch = 2 + 3 * (x + y)
    return (x - 0.23) ** 2 + (y - 0.53) ** 2 + 0.5 * (100 % pitch) / 100, 0 * x - 1


def constrained(x, y):
    return (x - 0.9) ** 2 + (y - 0.8) ** 2, np.log((x + 0.1) * (y + 0.2) / 0.4)


def failing_near_the_best(x, y):
    return np.where(x + y < 0.5, np.nan, (x - 0.1) ** 2 + (y - 0.3) ** 2), 0 * x - 1


def three_valleys(x, y):
    """Branin's function, tilted so that one of its minima is the lowest."""
    x, y = 15 * x - 5, 15 * y
    bowl = (y - 5.1 * x**2 / (4 * np.pi**2) + 5 * x / np.pi - 6) ** 2
    return bowl + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x) + x, 0 * x - 1


@pytest.mark.parametrize("problem", [stepped, constrained, failing_near_the_best, three_valleys])
def test_forty_trials_reach_the_best_hundredth_of_a_grid_of_441(problem):
    def feasible_costs(points):
        cost, excess = problem(*points.T)
        return np.sort(cost[excess <= 0])

    points, rng = latin_hypercube(2, 12, 0), np.random.default_rng(0)
    while len(points) < 40:
        trials = Trials(points, *(column[:, None] for column in problem(*points.T)))
        points = np.vstack([points, propose(trials, [Dimension()] * 2, 4, len(points) / 40, rng)])
    grid = np.reshape(np.meshgrid(*[np.linspace(0, 1, 21)] * 2), (2, -1)).T
    assert feasible_costs(points)[0] <= feasible_costs(grid)[3]


@given(arrays(float, st.tuples(st.integers(1, 12), st.integers(1, 3)), elements=st.integers(0, 4)))
def test_the_front_is_what_nothing_beats(costs):
    front = {tuple(row) for row in costs[undominated(costs)]}
    unbeaten = {tuple(a) for a in costs if not any((b <= a).all() and (b < a).any() for b in costs)}
    assert front == unbeaten
