"""Written by benchmarks/fit_dust.py."""

TERMS = {
    "out of both": (0, 0, 0),
    "strength": (-2.40, 0.92, 0.05),
    "over grain": (1.65, 0.74, -1.61),
    "area": (2.40, 0.31, 0.33),
    "length": (1.31, -0.28, -0.92),
    "breadth": (1.01, 3.63, 0.82),
    "lopsided": (0.03, -0.29, -1.89),
    "over best fit": (1.32, 1.84, 2.23),
    "over halo": (1.76, -1.10, 0.31),
    "over unrest": (1.49, 1.36, 1.68),
    "over clutter": (1.78, 0.33, 0.12),
    "rim": (0.78, 0.25, -1.18),
    "closed": (0.72, 2.40, 2.61),
    "steep": (0.45, 3.70, 0.21),
    "steepest": (-0.97, -1.29, -0.07),
    "step": (-2.67, 1.16, -0.11),
    "beyond": (-0.03, 0.53, 1.31),
    "out of either": (0.00, 0.00, -3.89),
    "one-sided": (0.00, 0.00, -1.43),
    "unlike either, close by": (-1.18, 3.35, -2.12),
    "unlike both, close by": (-1.13, -4.06, -1.09),
    "unlike either": (-1.32, 6.24, 6.42),
    "unlike both": (-1.26, 0.36, -2.00),
}
BIAS = 1.41
COMPANY = (0.87, 0.54, 0.48, -0.69, -0.16)
