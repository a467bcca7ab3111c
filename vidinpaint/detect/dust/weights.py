"""Log odds of dust for each feature. Written by training/fit_dust.py: do not edit."""

# The knee, the slope below it and the slope above it.
TERMS = {
    "strength": (-2.33, 1.88, 0.72),
    "over grain": (1.61, 1.33, -0.64),
    "area": (2.48, 0.17, -0.11),
    "length": (1.42, -0.81, -0.09),
    "breadth": (0.98, 2.38, 0.58),
    "lopsided": (0.03, 1.85, -1.00),
    "over best fit": (0.94, -0.04, 0.98),
    "over halo": (1.34, 0.28, -0.16),
    "over mismatch": (1.29, 0.81, 0.64),
    "over clutter": (1.39, -0.16, 0.05),
    "rim": (0.61, 0.92, -1.00),
    "closed": (0.61, -1.92, 3.38),
    "steep": (0.45, 1.89, 1.23),
    "steepest": (-1.07, -0.66, 0.17),
    "step": (-2.52, 0.15, -0.98),
    "beyond": (-0.16, 0.29, 1.60),
    "out of either": (0.00, 0.00, -0.24),
    "out of both": (0.00, 0.00, -1.54),
    "shared edge": (0.00, 0.00, 0.59),
    "one-sided": (0.00, 0.00, -0.75),
    "one-sided area": (0.00, 0.00, -0.05),
    "unlike either, close by": (-1.17, 1.40, -1.75),
    "unlike both, close by": (-1.11, -2.31, -0.92),
    "unlike either": (-1.30, 4.98, 3.11),
    "unlike both": (-1.21, -0.31, 0.16),
}
BIAS = -0.94
CONTEXT = (0.81, 0.26, 0.73, -0.8, 1.09)
# For those odds, for the network's, and a constant.
OPINION = (0.7, 0.46, -0.31)
