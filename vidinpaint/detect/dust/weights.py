"""Log odds of dust for each piece of evidence. Written by benchmarks/fit_dust.py: do not edit."""

# The knee, the slope below it and the slope above it.
TERMS = {
    "strength": (-2.76, 0.82, -0.22),
    "over grain": (1.36, 1.65, -1.46),
    "area": (1.95, 0.35, 0.57),
    "length": (1.20, -0.19, -1.28),
    "breadth": (0.83, 3.18, 0.56),
    "lopsided": (0.04, -0.24, -2.19),
    "over best fit": (1.20, 1.87, 2.08),
    "over halo": (1.63, -1.25, 0.38),
    "over unrest": (1.28, 1.59, 1.44),
    "over clutter": (1.63, 0.49, 0.21),
    "rim": (0.81, 0.33, -1.25),
    "closed": (0.70, 1.90, 3.19),
    "steep": (0.51, 3.29, 0.49),
    "steepest": (-0.97, -1.10, 0.05),
    "step": (-2.70, 1.06, -0.12),
    "beyond": (-0.27, 0.26, 1.23),
    "out of either": (0.00, 0.00, -0.29),
    "out of both": (0.00, 0.00, -3.91),
    "one-sided": (0.00, 0.00, -1.28),
    "unlike either, close by": (-1.17, 2.97, -1.56),
    "unlike both, close by": (-1.12, -2.56, -1.24),
    "unlike either": (-1.32, 5.81, 4.75),
    "unlike both": (-1.24, 0.23, -1.27),
}
BIAS = 0.91
COMPANY = (0.86, 0.11, 0.82, -0.71, 0.92)
