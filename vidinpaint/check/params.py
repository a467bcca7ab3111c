"""The thresholds of the check."""

PERIOD = 24  # frames; everything is looked at on their multiples, so that a chunk sees what a whole run does
SMALLEST, MOST_PLACES = 6, 6  # pixels a side, and overlays in one frame

# What is left of a graphic. A mark is one pixel of the graphics network's output.
LEAST_APART, LOOK_EVERY = 12, 5  # frames between two looks; periods between those at a mask that stays
SURE, LEAST_MARKS, ADJOINS = 0.85, 16, 5
LEGIBLE = 0.7

# A fill that is a guess.
GUESSED, GUESSED_AREA = 16 / 255, 0.005  # its expected RMS error, of full scale; its share of the picture

# A repair of dirt that deserves a look: from this share of the picture, or from the second if it is not mostly real.
LARGE_BLOTCH, UNSURE_BLOTCH, MOSTLY_REAL = 0.003, 0.0005, 0.5

# A repair that pops.
POP, POP_STANDS_OUT = 0.12, 1.5  # of full scale; times the change round it

# An overlay that shows again just before or after its mask.
SAMPLED = 4  # frames between the patterns that are taken of an overlay
STRONG_EDGE = 0.1  # of full scale
LEAST_EDGES = 40
FLASH_MATCH = 0.6
FLASH_BEFORE, FLASH_AFTER = 8, 16  # frames

# A ghost: edges that stood still in the input, and still do, while the scene moves.
GHOST_SAMPLES = 5
STATIC = 0.75  # the length of the mean of unit gradients
GHOST_SHARE, GHOST_STANDS_OUT = 0.15, 5.0  # of the input's static edges; times their density round about
