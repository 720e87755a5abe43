"""Northern Goshawk Optimization (Dehghani, Hubalovsky and Trojovsky, 2021)."""

from collections.abc import Callable

import numpy as np

from ...core.arrays import Floats

_CHASE_RADIUS = 0.02


def minimise(
    cost: Callable[[Floats], float], low: Floats, high: Floats, birds: int, rounds: int, seed: int
) -> Floats:
    """The best point found between the bounds, in birds x (1 + 2 x rounds) calls of `cost`."""
    random = np.random.default_rng(seed)
    places = random.uniform(low, high, (birds, len(low)))
    costs = np.array([cost(place) for place in places])

    def move_if_better(bird: int, step: Floats) -> None:
        place = np.clip(places[bird] + step, low, high)
        if (tried := cost(place)) < costs[bird]:
            places[bird], costs[bird] = place, tried

    for done in range(rounds):
        for bird in range(birds):
            # The attack explores: toward another bird's place if that is better, else away.
            prey = (bird + int(random.integers(1, birds))) % birds
            if costs[prey] < costs[bird]:
                heading = places[prey] - random.integers(1, 3) * places[bird]
            else:
                heading = places[bird] - places[prey]
            move_if_better(bird, random.random(len(low)) * heading)
            # The chase refines, within a radius that shrinks.
            radius = _CHASE_RADIUS * (1 - done / rounds)
            move_if_better(bird, radius * random.uniform(-1, 1, len(low)) * places[bird])
    return np.array(places[np.argmin(costs)])
