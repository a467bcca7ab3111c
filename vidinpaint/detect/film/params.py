"""The thresholds that decide what is wear. Odds are natural logs, and pixels are those of the searched plane."""

WORKING_SIDE, LIVE_SIDE = 1400, 1000  # larger pictures are searched at a half, a third and so on
MOST_HELD = 12  # frames
ODDS_PER_SENSITIVITY = 3.0  # times its logarithm
DOUBT = 1.5  # by which a thing may fall short, and still be reported
THIN_BAR = 0.03  # of the picture's width

# Repeated frames. Differences are shares of the picture's span.
MOST_SHOWINGS = 6  # a picture held for longer is a title or a still, and what it alone shows is meant
SAME, REENCODED, PAUSED = 0.015, 0.12, 0.16  # the largest difference: of a copy, an even one, and a sudden stillness
QUIET, EVEN, SUDDEN = 0.004, 60, 0.2  # the mean difference; the largest over it; it over that of the last exposures

# Specks.
SPECK_EDGE, SUREST = -1.5, 0.4  # the odds on its rim; the share of its pixels that it goes by
GLINT_EDGE, GLINT_CORRELATION, GLINT_ODDS = 0.5, 0.9, 10.0  # how much of its edge and its shape both references show
MOST_ODDS = 4.0  # no look tells a speck from a bird, so none counts for more
CERTAIN_SPECK = 5.2  # by the network alone
SURE_SPECK, CLEAN_TO_DIRTY = 3.0, (0.5, 4)  # sure specks in an exposure of clean film, and of dirty film
SPECK_ODDS, STILL_ODDS = (2.0, 1.0), (4.5, 1.5)  # that a speck needs on each; and in a single picture
SMALL_AREA, LARGE_DOUBT = 60, (1.5, 1.2)  # and more, on each, for every factor of e over that area
LARGEST_SPECK, LARGE_SPECK = 0.08, 0.0005  # of the picture; from the second, a speck is a finding of its own
ONE_SIDED_AREA = 0.001  # of the picture: a hand that swings into view is new too, so a larger spot needs more
FLYERS = 0.1  # balls and birds that are expected in a frame before any is looked for

# Scratches.
FAINTEST_LINE, SHORTEST_LINE = 0.2, 24  # the chance on its crest; the rows for which it must be sure
MOST_SCRATCHES = 24  # in a frame, which bounds the time that it takes
DRIFT, MOST_UNSEEN = 3.0, 8  # pixels that a scratch may move between exposures; exposures for which it may be hidden
FULL_LENGTH, MOST_SIGHTINGS = 256, 4  # rows and exposures, beyond which more is no more evidence
SURE_SCRATCH, SCRATCH_ODDS = 4.0, (1.5, 0.3)  # the odds that a track needs: on unscratched film, and beside a sure one
PHOTOGRAPH_ODDS, SCENERY_ODDS = 0.3, 0.0  # that it needs in a single picture; the most for what moves as scenery does
LEAST_SLIP, FREE_SLIP = 0.2, 1.0  # pixels against the scene: of a scratch; and from which more says no more
STRAIGHT, CURVED = 0.8, 0.7  # pixels by which a straight line may stray; the odds against one that is not, as ink is
CROSSING, SWING = 0.9, 24  # pixels an exposure: of a line that crosses the picture; the most for one that swings
WORN_FOR = 24  # exposures for which a sure scratch vouches for others
PROBE_EVERY, PROBED = 6, 128  # exposures; pixels of the band in which coloured and level scratches are first sought
BRIGHTNESS_WINS = 1.3  # from this many times the contrast in colour, brightness is the better guide

# Fitting.
LEAST_SNR = 5.0
OPAQUE = 0.8  # beyond this opacity, too little of the picture is left to bring back
LEAST_FILLED_DEPTH = 8.0  # times the grain; fainter lines do too little harm to be worth filling

# Rain is removed from the first level, and even steady faint streaks from the second.
LEAST_RAIN, HEAVY_RAIN = 0.03, 0.07

# A hair in the gate. Lengths are shares of the picture's height, unless they say pixels.
HAIR_CONTRAST = 0.1  # of full scale
HAIR_LENGTH, HAIR_EDGE = 0.05, 0.03  # the least; and how near to the edge it must come
HAIR_STAYS = 0.5  # the most of it that the scene may show further on
HAIR_WIDTH, HAIR_SLIP = 7, 3.5  # pixels: its area over its extent; and how far the scene must move behind it
HAIR_ODDS = -2.5  # by its look alone
