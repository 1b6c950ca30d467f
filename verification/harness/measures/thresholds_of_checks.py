"""Thresholds of the checks and of the studies that run them."""

from .thresholds import STALLED_ORDER

# The limit rule
MOST_REFERENCE_ERROR = 0.1  # of a defect: with a larger error bound, the defect gives no order
MOST_PASSING_UNCERTAINTY = 1e-3  # of the scale: a larger one may excuse a defect, but never pass it
STALLED_SINGLE_ORDER = STALLED_ORDER / 2  # the only order of two meshes must be nearer to 0
STALLED_PREVIOUS_ORDER = 2 * STALLED_ORDER  # a defect has stalled only if p₁ is under this too
ERRATIC_DEVIATION = 0.1  # relative: a defect further from the trend of its neighbours is erratic
MOST_AGREEMENT_SLACK = 0.1  # of a defect: the most by which its uncertainty may help it to agree
IDENTICAL_DEFECTS = 1e-4  # relative: defects that agree to this are the same number
CLEARLY_SMALLER_DEFECT = 0.2  # relative: a defect that is so much smaller on one mesh varies
LEAST_TOTAL_REFINEMENT = 2**0.5  # over all levels: cells that shrink less may hide an error

# The check of convergence
MOST_EXACT_VIOLATION = 0.5  # of a jump's: if the exact averages have more, the fan is unresolved
VANISHING_VIOLATION_ORDER = 1  # the entropy violation of a rightly captured jump falls so fast,
ERRATIC_VIOLATION_ORDER = -2 * STALLED_ORDER  # or it comes and goes, with an order under this
PERSISTENT_JUMP_FRACTION = 0.9  # of an expansion shock: with less left, it is opening into a fan
OPENING_GAIN = 2  # a weak entropy fix opens so much more of a jump with four times the cells

# The flux balance and the residuals
NEGLIGIBLE_SPEED_ERROR = 1e-4  # relative: a wave speed that is right to this needs no further probe
MOTIONLESS_TRAVEL = 0.1  # of the exact distance: waves that have travelled less have not moved
MOST_PASSING_QUADRATURE = 2 * MOST_PASSING_UNCERTAINTY  # of the size: the same for the rule in time
START_ON_EDGE_DISTANCE = 1e-3  # in cells: a jump of the data so near to an edge lies on it
START_ON_EDGE_UNCERTAINTY = 1e-3  # of a quadrature's error in the mass: what is then left of it

# Evidence of the declared order
STEADY_ORDER_SPREAD = 0.1  # orders that lie closer together are steady
LUCKY_ORDER_EXCESS = 0.5  # over the declared order: after stagnant errors, more is a coincidence
PEAK_ORDER_EXCESS = 1  # over the declared order: two error terms cancel on such a mesh
SLIGHT_ORDER_DROP = STALLED_ORDER / 2  # in one refinement: an order that loses less is holding
STEEP_ORDER_DROP = 0.5  # in one refinement: ripples that a limiter holds cost more as they set in
ERRATIC_ORDER_DROP = 1  # in one refinement: orders that lose more are erratic
HIGH_DECLARED_ORDER = 2  # above it, fine meshes meet round-off, and WENO's weights cost accuracy
LEAST_HIGHER_ORDER = 1.5  # a lower observed order is not blamed on WENO's weights or the time steps
MOST_SHORT_RUN_LOSS = 2  # of the order: a run of few steps does not excuse the loss of so much
NEGLIGIBLE_ROUGHNESS = 1e-3  # of the error: data that are less rough cannot limit the order
SINGLE_PRECISION_SLACK = 16  # times: the allowance for round-off in single precision is wide
PRINTED_DIGITS_CLEARANCE = 4  # times their L¹ uncertainty: a smaller error may be distorted by it

# Probes
MOST_PROBE_START_ERROR = 2  # resolutions: with a larger error at t = 0, the solver has other data
