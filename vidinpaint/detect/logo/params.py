"""The thresholds that decide which frames show a known logo."""

OPAQUE = 0.8  # unblending more than this would multiply the noise by over five

# A margin is strength over its standard error; a spread is a share of the strength.
MIN_STRENGTH = 0.04
PRESENT_MARGIN, PRESENT_SPREAD = 5, 1.2
STRONG, STRONG_MARGIN = 0.6, 4  # so strong a logo is present whatever its spread
ABSENT, ABSENT_MARGIN = 0.25, 3  # it has surely gone when less than this share of it is left, by this margin
FOUND_STRENGTH, FOUND_MARGIN, FOUND_SPREAD = 0.06, 14, 0.55  # the best of a million places must be far clearer
MIN_MATCH = 0.14  # of edge directions, above chance
STILL_SPREAD, REFINED_SPREAD, MOVED_SPREAD = 0.1, 0.6, 0.7
