"""The thresholds that decide what is dust. Contrasts are shares of a proxy's span, and odds are natural logs."""

# Proposing
LEAST_CONTRAST = 0.025
LEAST_SIGMAS = 3  # of the grain, at a spot's peak
LARGEST_AREA = 0.03  # of the picture
THIN_BAR = 0.03  # of its width

# Classifying: a spot is dust when its log odds end above 0
HOPELESS_ODDS = -4.0  # by local features; no search of the references brings such a spot back
MOST_ODDS = 4.0  # features cannot tell a speck from a bird, so they never count for more
ODDS_PER_SENSITIVITY = 3.5  # times its logarithm
NEIGHBOUR_ODDS = 2.0  # for touching a stronger spot: for dust if that is dust, and against if it is not
ONE_SIDED_AREA = 0.0004  # of the picture: a larger spot needs more proof when it is seen from one side in time
MOST_MARKED, UPRIGHT = (
    0.6,
    2,
)  # a spot so many times as tall as wide, with more of its area marked already belongs to that damage
GLINT_EDGE, GLINT_CORRELATION = 0.65, 0.97  # how much of a glint's edge and of its shape both references show

# The prior from the last few frames
PRIOR_EXPOSURES = 6
CLEAR_ODDS, LIKELY_ODDS, DOUBTFUL_ODDS = 3.5, 2, -3
USUAL_LIKELY_SHARE = 0.13  # likely spots for each doubtful one, on film where the odds are right as they stand
GLARING_CONTRAST, MILD_OPINION = 0.5, 0.5  # a stronger spot is risky if the network's odds for it are lower
MOST_RISKY_PRIOR = 0.35
CLEAN_FILM_PENALTY = 1.5  # where no clear dust shows at all, and a repair is all risk

# Small fast objects
LEAST_OBJECT_CONTRAST = 0.06
OBJECTS_PER_FRAME = 0.1  # expected before any is looked for

# The network's opinion, which is asked about the most visible of the spots that are doubtful or large
MOST_OPINIONS, SURE_ODDS, SMALL_AREA = 20, 5.0, 120  # pixels of the proxy
SUREST = 0.4  # the share of a spot's pixels that it goes by
STILL_EDGE = 1.0  # the logit round a spot in a single picture
STILL_ODDS, MOST_STILL_DIRT = 4.0, 6  # that a spot needs in a single picture; less the logarithm of the clear ones
STILL_RADIUS, STILL_DOUBT = 8, 12.0  # pixels; and the odds that it needs for each factor of e over that
CLEAN_TO_DIRTY, LARGE_DOUBT = (1, 4), (1.5, 0.7)  # small specks a frame; log odds for each factor of e over that area
DRAWING_ODDS, SOLID = 4.0, 0.6  # against a spot on clean film that fills less than this of its convex hull
LARGE_SPECK = 0.0005  # of the picture: from this area a repair is a finding of its own

# A hair in the gate. Lengths are shares of the picture's height, unless they say pixels.
HAIR_CONTRAST = 0.1  # of full scale
HAIR_LENGTH, HAIR_EDGE = 0.05, 0.03  # the least; and how near to the edge it must come
HAIR_STAYS = 0.5  # the most of it that the scene may show further on
HAIR_WIDTH, HAIR_SLIP = 7, 3.5  # pixels: its area over its extent; and how far the scene must move behind it
HAIR_ODDS = -2.5  # by its look alone
