"""The odds that a spot is dust: a weighted sum of its evidence, then of the company that it keeps."""

import numpy as np

from vidinpaint.model import Floats

# Fitted by benchmarks/fit_dust.py, to made-up dust of every strength and softness on real footage.
WEIGHTS = {
    "strength": 0.57,
    "over grain": -1.53,
    "area": 1.66,
    "length": -1.67,
    "lopsided": -2.43,
    "over best fit": 1.95,
    "over worst fit": -0.16,
    "over halo": -0.26,
    "over unrest": 1.31,
    "over clutter": 0.32,
    "over texture": -0.17,
    "rim": -1.26,
    "closed": 4.92,
    "steep": 0.65,
    "beyond": 0.82,
    "unlike nearest": 5.1,
    "unlike both": -2.42,
    "at border": -3.2,
    "one-sided": -0.8,
}
BIAS = -2.6
COMPANY = (0.94, 0.77, 0.32, -2.08)


def log_odds(evidence: dict[str, Floats]) -> Floats:
    alone = BIAS + sum(weight * evidence[name] for name, weight in WEIGHTS.items())
    return company(alone, evidence["strength"]) @ COMPANY


def company(alone: Floats, strength: Floats) -> Floats:
    """Columns: a spot's own log odds; the log count of other sure specks as strong as it; of all of them; and 1.

    A doubtful spot is probably dust on a dirty frame, and probably not on a clean one.
    """
    sure = 0.5 + 0.5 * np.tanh(0.5 * (alone - 2))
    some = np.flatnonzero(sure > 0.01)
    alike = np.exp(-0.5 * ((strength[:, None] - strength[some]) / 0.4) ** 2) @ sure[some]
    return np.column_stack([alone, np.log(0.3 + alike - sure), np.log(0.5 + sure.sum() - sure), np.ones(len(alone))])
