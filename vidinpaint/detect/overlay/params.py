"""The thresholds of the overlay detector. Lengths are in font sizes, or in `cells`: pixels at the network's scale."""

# Looking. Times are in seconds.
LOOK_EVERY, LINES_EVERY = 1.0, 4.0  # at the whole picture
SOON = 0.25  # between looks at the start of a clip, and at what is in doubt
NEAR, AHEAD, BEHIND = 0.2, 0.5, 1.5  # the network's neighbours; the frames kept after and before the one looked at
FAR = (1, 3, 9)  # the ages of the network's earlier frames
HELD = 2.0  # back from a stream, unless the user allows less
MOST_SHORT_SIDE = 1200  # pixels; larger pictures are halved
MOST_ZOOM, LONGEST_SIDE = 1.5, 768  # of a whole picture, as the network sees it
AVERAGED = 12  # frames, in whose mean a faint mark stands out
CONTEXT = 48  # cells round a place that is looked at again

# Proposing. These are the network's chances.
MARKED, SEEN = 0.45, 0.7  # on every pixel of a proposal, and on its best
LAID = 1.5  # the fine network's log odds, from which a line is proposed that the other has not marked
LEAST_CELLS = 24
SMALL_PRINT, CLOSE_SIZE = 11, 18  # cells: lettering below the first size is looked at enlarged to the second
FINE_SCAN = 960 * 540  # pixels given to the line detector
ONSET_LEVELS, ONSET_PIXELS = 40, 30
FALSE_ONSET, ONSET_MEMORY = (
    1.6,
    0.97,
)  # at low latency: times the last that was in vain, which fades by the frame

# Masks.
MARGIN = 1.0  # round a proposal
SOLID, SURE_SHARE = 0.6, 0.3  # the chance from which a part without letters counts; the looks that must be sure of one
HALO, HALO_OPACITY = 17, 0.55  # marks across; the share of their opacity that a thing so near letters must have
COVERED, SURELY_COVERED = 0.5, 0.85  # the fine network's chances: in the mean of the looks, and in any one
GROW_PIXELS, GROW = 0.6, 0.025
FLAT, FLAT_BRUSH = 2.0, (5, 9)  # levels; pixels: on a ground this even, ringing shows and a wider hole costs nothing
NEW_INK = 0.015  # the area of new letters, in square font sizes, that makes a line another line

# Tracking.
TRACKED_SIZE = 20  # pixels
SOFT_GRADIENT = 6.0  # levels a pixel, below which a gradient's direction counts for less
MATCH, FAINT_MATCH, CLEAR_MATCH = 0.58, 0.42, 0.8  # the second is for one letter, or a mark fainter than its ground
SAME_INK, SAME_GROUND, MOVING_GROUND = 14, 4, 24  # levels
STILL_PIXELS = 0.3
FASTEST = 3.0  # a frame
MOST_UNSEEN = 8  # frames for which a thing is followed as it leaves the picture, or fades from sight
FAINTEST, FASTEST_FADE, FADING = 0.04, 0.45, 0.75  # shares of the full contrast
ALIKE = 0.6  # what two boxes or masks of one thing have in common, as a share of their union
STILL_SECONDS = 4.0  # a thing that reads differently more often than this is no logo
BRIEF, LONGEST_GAP = 0.17, 1.0  # seconds: a stage of an entrance; a stretch on which a mark may go unseen

# Deciding, in log odds.
CERTAIN, REMOVED, UNSURE, HOPELESS = 4.0, 0.5, -1.0, -3.0
PER_SENSITIVITY = 2.5  # for each factor of e
FLEETING = -5.0  # for what never holds still for longer than BRIEF, as a glint or a passing sign
SEEN_THROUGH = 2.5  # for a faint mark whose edges stay in place while the scene moves through them
WITHIN, LISTED = 5.0, 3.0  # for what is inside --within, and a caption at a time that --cues lists
STYLE_SIZES, STYLE_LEVELS = 1.4, 45  # by which the lettering of one style may differ

# Kinds. Places are in shares of the picture, and times in seconds.
CENTRED, FOOT, MIDDLE, CORNER = 0.12, 0.58, (0.3, 0.7), 0.15
CARD = 0.85  # the share of a picture that is of one level, when it is a title card
LONGEST_CUE, SHORTEST_LOGO, PERMANENT = 15.0, 0.7, 0.6

# Unblending.
LEAST_VIEWS = 2.5  # unrelated backgrounds, from which a mark's opacity can be learned
FAINTEST_PLATE = 0.14
PLATE_RESIDUAL, LEAST_SPREAD = 9.0, 6.0  # levels: left across an edge; of a scene that tells opacity from colour
EDGE_LEFT, CLIPPED = 0.5, 0.03  # the most that unblending may leave of an edge, and clip of the picture
