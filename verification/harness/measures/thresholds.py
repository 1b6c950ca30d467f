"""Every threshold of a verdict or a cause, with its reason. Round-off is in `tolerances.py`."""

# The limit rule
LEAST_ORDER = 0.35  # monotone schemes have ½ (Kuznetsov), which a contact attains only in the limit
STALLED_ORDER = 0.25  # half of that ½: a slower fall may be the last of a fall onto a plateau
SAME_ORDER = 0.01  # an order that gains less in one refinement is not gathering speed
STEADY = 0.01  # defects of size O(h) hardly agree to this share on three meshes,
BY_CHANCE = 3e-3  # and if those are nested, only with a probability that must be under this
SURE = 0.1  # a value is known if its uncertainty is under this share of it
SMALL = 1e-3  # of the waves' size: a larger uncertainty may leave a defect open, but never pass it
MOST_FOR_A_RATE = 0.5  # of that size: a mesh that misses more has not yet seen the waves
MOST_FOR_RESOLUTION = 0.05  # of that size: being within a coarser resolution is no evidence
BLOWN_UP = 10  # times that size: no stable scheme is as far off

# Meshes and steps
FEWEST_LEVELS = 3  # for two orders; files may have only two
LEAST_REFINEMENT = 1.8  # over less, the place of a jump in its cell outweighs the order
SMOOTH_REFINEMENT = 1.3  # without jumps this will do; a mesh that shrinks less is not refined
LONGEST_STEP = 8  # in cells crossed: the time step of an implicit solver may be so long
FEWEST_STEPS = 4  # in a shorter run, the time step need not shrink with the mesh
LONGER_STEPS = 1.2  # times the error: what fewer stops must cost, to show that stops set the step
END_CELLS = 4  # a solver may pin so many cells at each end to the far state
SMEARING = 3  # numerical diffusion reaches this many times √(h × the fastest wave's travel)

# Errors and bounds
MOST_GROWTH = 2  # of the error on a finer mesh: more than the place of a shock in its cell explains
FAR_OFF = 4  # resolutions: a jump that is captured over a few cells costs less
LEAST_EXCESS = 0.01  # of the data's range: smaller ripples and jumps come and go with the mesh
RIPPLES = 0.5  # of the range, or of the TV: the ripples of a stable scheme at a jump are lower
NEAR_MISS = 1e-4  # relative: a smaller breach may be where the solver stops an iteration
CLEAR = 1e-4  # a speed that is right to this needs no probe, and values that agree to it are one

# The declared order
PASSING_LOSS = 0.1  # of the order, and at least STALLED_ORDER: what finite meshes may lack
FAILING_LOSS = (0.4, 0.15, 0.8)  # least, share of the order, most: mistakes cost ⅔ or more
RESOLVED = 0.1  # the error's share of the waves, and k h above order 2, from which a mesh is coarse
OWN_ROUNDING = 1e-7  # of the size: errors that rest there may be where the solver stops iterating
STEEPENING = 10  # of slopes up to T: with more, the mesh meets what is nearly a shock

# Jumps
JUMP_CELLS = 3  # to each side: over so many a captured jump is spread
SHARP_JUMP = 0.7  # of the variation nearby must be the jump's own
OVERSHOOT = 0.005  # of a jump: by so much a scheme may pass a kink of f, and still converge
LEAST_VIOLATION = 1e-5  # of range × max |f′|: a jump that passes the chord by less is a contact
KEPT = 0.9  # of a standing jump: with less left, the solver is opening it into a fan

# Systems
COUPLING = 0.5  # of the strongest wave: a shock that barely moves leaves such a spike of momentum

# Causes
CONTRAST = 10  # times: a defect that stands out this far is of another kind than its surroundings
EXPLAINED = 0.25  # of a displacement: with less left over, a fitted lag has found what it is
LEAST_SHIFT = 0.1  # in cells: a smaller shift is not worth a word
