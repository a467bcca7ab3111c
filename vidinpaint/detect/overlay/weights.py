"""Log odds of an overlay for each feature. Written by training/fit_overlays.py: do not edit."""

TERMS = {
    "marked": (1.5, 1.3, 1.0),
    "laid": (0, 0.4, 0.3),
    "brief": (0, 0, -3),
    "drifts": (0, 0, -4),
    "moves with the scene": (0, 0, -4),
    "pinned in a moving scene": (0, 0, 0.8),
    "switches": (0, 0, 0.6),
    "outlasts a cut": (0, 0, 2),
    "ends with its shot": (0, 0, -2),
    "in corner": (0, 0, 2),
}
BIAS = -1.5
SUPPORT = 0.5
