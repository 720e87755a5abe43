"""Logistic regression that is drawn toward stated weights, so that it behaves on little data."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ....core.arrays import Floats, Mask

_SUREST = 0.001
"""No history justifies a probability nearer than this to 0 or 1."""


@dataclass(frozen=True, eq=False)
class Logistic:
    centre: Floats
    weights: Floats
    """The intercept is last."""

    def probability(self, features: Floats) -> Floats:
        odds = ((features - self.centre) * self.weights[:-1]).sum(axis=1) + self.weights[-1]
        return np.asarray(np.clip(expit(odds), _SUREST, 1 - _SUREST))


def fit_logistic(features: Floats, outcomes: Mask, prior: Floats, strength: float) -> Logistic:
    """Minimises log loss + strength / 2 x the squared distance of the weights from `prior`."""
    centre = features.mean(axis=0)
    # Half a success and half a failure on an average day keep the intercept finite.
    design = np.vstack([features - centre, np.zeros(len(centre))])
    design = np.hstack([design, np.ones((len(design), 1))])
    wanted = np.append(outcomes, 0.5)
    penalty = np.append(np.full(len(prior), strength), 0.0)
    start = np.append(prior, np.log(wanted.mean() / (1 - wanted.mean())))

    def loss(weights: Floats) -> float:
        odds = design @ weights
        misfit = np.logaddexp(0, odds).sum() - wanted @ odds
        return float(misfit + penalty @ (weights - start) ** 2 / 2)

    weights, least = start, loss(start)
    for _ in range(50):
        chance = expit(design @ weights)
        slope = design.T @ (chance - wanted) + penalty * (weights - start)
        curvature = (design.T * (chance * (1 - chance))) @ design + np.diag(penalty + 1e-9)
        step = np.linalg.solve(curvature, slope)
        if slope @ step < 1e-8:
            break
        while (tried := loss(weights - step)) > least and np.abs(step).max() > 1e-9:
            step /= 2
        weights, least = weights - step, tried
    return Logistic(centre, weights)
