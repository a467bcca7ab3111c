"""Log odds of an overlay for each feature. Written by training/fit_overlays.py: do not edit."""

# The knee, the slope below it and the slope above it.
TERMS = {
    "marked": (1.73, 0.79, 0.90),
    "marked at best": (1.93, 0.00, 0.07),
    "laid": (1.49, 0.00, 0.03),
    "area": (-4.50, 0.11, 0.00),
    "centred": (0.00, 0.00, 2.02),
    "at head or foot": (0.40, 2.16, 2.59),
    "in corner": (0.07, 0.30, 3.74),
    "cut off": (0.00, 0.00, -0.96),
    "brief": (0.00, 0.00, -2.89),
    "drifts": (0.00, 0.00, 0.00),
    "moves with the scene": (0.00, 0.00, -1.29),
    "glides over the scene": (0.00, 0.00, 1.18),
    "pinned while things move": (0.05, 0.02, 0.27),
    "pinned while all moves": (0.00, 0.00, 0.09),
    "switches": (0.00, 0.00, 1.65),
    "outlasts a cut": (0.00, 0.00, 1.83),
    "ends with its shot": (0.00, 0.00, -1.48),
}
BIAS = -1.47
SUPPORT = 1.11  # the share that it gets of the log odds of its style
