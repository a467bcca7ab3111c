"""Log odds of dirt for each feature. Written by training/fit_dust.py: do not edit."""

# The knee, the slope below it and the slope above it.
TERMS = {
    "strength": (-2.01, 1.16, 0.36),
    "over grain": (2.01, 0.09, 0.31),
    "area": (2.56, -0.53, -0.75),
    "length": (1.52, -0.33, -0.02),
    "breadth": (1.07, 0.36, 0.16),
    "lopsided": (0.05, 1.29, 0.12),
    "over best fit": (1.53, 0.04, 0.12),
    "over halo": (2.11, -0.02, -0.08),
    "over mismatch": (1.55, 0.07, -0.15),
    "over clutter": (2.10, -0.18, -0.17),
    "rim": (0.79, -0.07, -0.26),
    "closed": (0.77, 0.80, -0.23),
    "steep": (0.51, 1.64, 0.48),
    "steepest": (-0.67, -0.19, 0.09),
    "step": (-2.29, -0.76, -0.79),
    "beyond": (0.01, -0.14, 1.11),
    "out of either": (0.00, 0.00, -0.07),
    "out of both": (0.00, 0.00, -1.10),
    "shared edge": (0.01, 0.00, -0.54),
    "one-sided": (0.00, 0.00, 0.53),
    "one-sided area": (0.00, 0.00, -0.10),
    "unlike either, close by": (-1.14, -0.52, -0.15),
    "unlike both, close by": (-1.08, -0.54, 0.11),
    "unlike either": (-1.26, 3.13, 0.49),
    "unlike both": (-1.17, 0.73, 0.51),
    "network": (2.77, 0.70, 0.68),
    "marked area": (3.69, 0.34, 0.40),
}
BIAS = 1.95
CONTEXT = (0.85, 0.63, 0.7, -0.68, -0.85)
