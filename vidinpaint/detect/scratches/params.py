"""The thresholds that decide what is a scratch. Columns are those of the search plane."""

# Proposing
LEAST_LINE_SCORE = 16.0
MOST_SCRATCHES = 24  # in a frame, which bounds the time that it takes

# Tracking
DRIFT = 3.0  # columns that a scratch may move between frames
MOST_UNSEEN = 4  # frames for which an unseen track is kept

# Classifying, in log odds
MEMORY, MOST_ODDS = 0.5, 7.0  # the weight of a track's past, and the most that one frame says
NEW_ODDS, KEPT_ODDS, UNSEEN_ODDS = 1.25, -1.0, -9.0  # that a new scratch needs, a known one, and with no other frame
ODDS_PER_SENSITIVITY = 2.5  # times its logarithm
DRAWN_DOUBT, DRAWN_CROOKED = 2.0, 0.25  # against a line so many columns from straight, on unworn film: it may be ink
WORN_ODDS = 3.0  # for every line, on film that is known to be scratched
CLEAR_ODDS, WEAR_FRAMES = 4.0, 12  # it is, if a scratch had such odds in one of the last so many frames
LEAST_MATCH = 0.3  # of its depth, for a line to be there in another frame
ALL_NEW, SAME_LINE = 0.7, 0.35  # likewise: in the change since the frame before; and to be followed as a thing
SPEEDS_SOUGHT = (DRIFT, 24.0)  # columns a frame
STEADY_COLUMNS, STEADY_SHARE = 0.15, 0.12  # by how much a thing may miss a steady course: at least, and of its speed
STEADY_DOUBT, ONE_WITNESS = 5.0, 1.0  # taken off for such a course; and where too few frames could show one
PERFECT = (0.8, 0.015, 0.5, 2.0)  # the length, lean, crookedness and width at which shape can be enough
SHAPE_ALONE_SENSITIVITY = 2.0  # from which a fine line down the whole picture needs no other evidence

# Fitting
LEAST_SNR = 5.0
OPAQUE = 0.8  # beyond this opacity, too little of the picture is left to bring back
LEAST_FILLED_DEPTH = 8.0  # times the grain; fainter lines do too little harm to be worth filling

# Rain is removed from the first level, and even steady faint streaks from the second
LEAST_RAIN, HEAVY_RAIN = 0.03, 0.07
