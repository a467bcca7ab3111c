"""Log odds of an overlay for each feature. Written by training/fit_overlays.py: do not edit."""

# The knee, the slope below it and the slope above it.
TERMS = {
    "marked": (2.09, 0.40, 0.73),
    "marked at best": (2.26, 0.32, 0.00),
    "laid": (1.43, 0.00, 0.21),
    "area": (-5.05, 0.00, 0.00),
    "centred": (0.00, 0.00, 0.91),
    "at head or foot": (0.43, 2.70, 1.40),
    "in corner": (0.07, 0.05, 1.08),
    "cut off": (0.00, 0.00, -1.01),
    "brief": (0.00, 0.00, -0.38),
    "drifts": (0.00, 0.00, -0.47),
    "moves with the scene": (0.00, 0.00, -0.15),
    "glides over the scene": (0.00, 0.00, 1.00),
    "pinned while things move": (0.24, 0.49, 0.41),
    "pinned while all moves": (0.00, 0.00, 0.50),
    "switches": (0.00, 0.00, 1.19),
    "outlasts a cut": (0.00, 0.00, 2.36),
    "ends with its shot": (0.00, 0.00, -1.68),
}
BIAS = -0.84
SUPPORT = 0.51  # the share that it gets of the log odds of its style
