"""The thresholds that decide which cause is named, each with its reason."""

# Causes: controlled reruns
# A Courant number that is stable for the usual explicit schemes, up to DG of degree 2.
SHORT_COURANT = 0.2
# A finite-volume scheme that needs a smaller Courant number has more wrong with it than its step.
USUAL_COURANT = 0.4
# The most work that one controlled rerun may take, in multiples of the study's own.
MOST_RERUN_WORK = 4
# In cells that the fastest wave crosses: any explicit time step is at least this long,
WITHIN_ONE_STEP = 0.3
# and one that is this long breaks the CFL condition.
BEYOND_CFL = 1.001
# Of the data's range: a second time step would change a further cell by more than this.
SECOND_STEP_CHANGE = 1e-9
# Of TV · h: a solver is symmetric if the mirror image changes its result by less in L¹.
MOST_MIRROR_ASYMMETRY = 1e-6

# Causes: a wrong wave speed, (1 + ε) times the true one
# Without a third constant state, only an ε that is the same on every mesh rules out a leak or a
# wrong shock. These are its relative spread, and its relative change in the last refinement.
SPEED_ERROR_EXACT_SPREAD = 1e-4
SPEED_ERROR_LAST_CHANGE = 1e-3
# An ε with a smaller relative spread over the meshes is worth a controlled rerun.
SPEED_ERROR_ROUGH_SPREAD = 0.1
# The least 1 + ε at which waves count as moving: in a scalar law, and in a system.
LEAST_SPEED_FACTOR = 0.1
LEAST_SYSTEM_SPEED_FACTOR = 1e-3
# A solution stands still if its distance from the data is under this share of its error,
STANDSTILL_DISTANCE_SHARE = 0.1
# and the jumps of a probe have at most this |1 + ε|.
STANDSTILL_SPEED_FACTOR = 1e-4

# Causes: a cell width of L/(N + k), for which |ε| N = |k|
# Counting the edges or the ghost cells in place of the cells gives these |k|.
MISCOUNTED_CELLS = (1, 2)
# ε N must be a whole number, and the same on every mesh, to this tolerance.
MISCOUNT_TOLERANCE = 0.02
# The uncertainty of ε N widens the first of those tolerances by at most this.
MISCOUNT_MOST_UNCERTAINTY = 0.1

# Causes: a last step that misses the output time
# A flux balance that holds to this relative accuracy leaves no time offset to explain.
NEGLIGIBLE_TIME_OFFSET = 1e-4
# Of the data's range: a larger jump at an open boundary gives a correct solver an offset of O(h).
LEAST_BOUNDARY_JUMP = 1e-3
# Offsets in proportion to h, up to this relative spread, may come from shifted initial data.
SHIFT_LIKE_OFFSET_SPREAD = 0.1
# Of a time offset: a rerun asks for this much less than the time that the solver reached.
REACHED_TIME_MARGIN = 0.1
# In cells that the fastest wave crosses: the largest offset in files that a last step explains.
LONGEST_STEP_IN_FILES = 1.1

# Causes: a shifted mesh, and point values taken for cell averages
# The shift, in cells, must be the same on every mesh to this relative spread.
MESH_SHIFT_SPREAD = 0.05
# In cells: the flux balance gives the shift only if its uncertainty is under this.
MESH_SHIFT_MOST_UNCERTAINTY = 0.05
# In cells: after t = 0 a time offset can look like a shift, which must then be this close to ½.
HALF_CELL_TOLERANCE = 0.02
# Point values and cell averages differ by O(h²), so confusing them caps the order at this.
SAMPLING_ORDER_CAP = 2

# Causes: boundaries and conservation
# In cells from a boundary: the zone whose error is tested, and the next, to which it is compared.
BOUNDARY_ZONE_CELLS = 12
INNER_ZONE_CELLS = 40
# Times the data's range over N: a larger change from cell to cell marks a jump near a boundary.
JUMP_NEAR_BOUNDARY = 20
# A leak is in the interior if this share of the excess of mass lies beyond the boundary's reach.
INTERIOR_LEAK_SHARES = (0.5, 2)

# Causes: a jump that breaks the entropy condition
# A probe with a larger |ε| shows another fault, of which the jump may be a symptom.
ENTROPY_MOST_SPEED_ERROR = 0.1

# Causes: the flux balance of a system
# The data are a single shock if sin² of the angle between the jumps of q and f(q) is under this.
SINGLE_SHOCK_MISALIGNMENT = 1e-3
# ε N must be the same on every mesh to this share, divided by CONTRAST, to blame the cell width.
SYSTEM_MISCOUNT_SPREAD = 0.1
# γ − 1 or g is sought between these multiples of its stated value.
PARAMETER_SEARCH_FACTORS = (0.25, 4)
# An explanation is chosen if the error under it is this many times smaller than under any other.
EXPLANATION_ERROR_RATIO = 2

# Observations
# Relative errors that come from a few constants, each rounded to the 24 bits of single precision.
SINGLE_CONSTANT_ERRORS = (1e-9, 2.0**-22)
# Of a component's range: a larger change of the state at a boundary is reported.
REPORTED_BOUNDARY_CHANGE = 1e-3
