"""Every threshold that decides a verdict or a cause, with what it bounds and why.

A defect is a quantity that must vanish under refinement, and its scale the size of the waves in the
same norm. docs/verdicts.md states the rules. The allowances for round-off are in `tolerances.py`,
and the tolerance of a single claim stands beside its test.
"""

# The limit rule
# --------------
# Monotone schemes have ½ (Kuznetsov), which a contact attains only in the limit.
LEAST_ORDER = 0.35
# Half of that ½: a slower fall may be the last of a fall onto a constant.
STALLED_ORDER = 0.25
# An order that gains less in one refinement is not gathering speed.
LEAST_ORDER_GAIN = 0.01
# Defects of size O(h) hardly agree to this share on three meshes,
STEADY_DEFECT_SPREAD = 0.01
# and if those are nested, only with a probability that must be under this.
MOST_COINCIDENCE_PROBABILITY = 3e-3
# Of the scale: a mesh with a larger defect has not yet seen the waves.
MOST_FOR_A_RATE = 0.5
# Of the scale: being within a coarser resolution is no evidence.
MOST_FOR_RESOLUTION = 0.05
# Times the scale: no stable scheme is as far off.
BLOW_UP_FACTOR = 10
# Of a defect: with a larger error bound, the defect gives no order.
MOST_REFERENCE_ERROR = 0.1
# Of the scale: a larger one may excuse a defect, but never pass it.
MOST_PASSING_UNCERTAINTY = 1e-3
# The only order of two meshes must be nearer to 0.
STALLED_SINGLE_ORDER = STALLED_ORDER / 2
# A defect has stalled only if p₁ is under this too.
STALLED_PREVIOUS_ORDER = 2 * STALLED_ORDER
# Relative: a defect further from the trend of its neighbours is erratic.
ERRATIC_DEVIATION = 0.1
# Of a defect: the most by which its uncertainty may help it to agree.
MOST_AGREEMENT_SLACK = 0.1
# Relative: defects that agree to this are the same number.
IDENTICAL_DEFECTS = 1e-4
# Relative: a defect that is so much smaller on one mesh varies.
CLEARLY_SMALLER_DEFECT = 0.2
# Over all levels: cells that shrink less may hide an error.
LEAST_TOTAL_REFINEMENT = 2**0.5

# Meshes and steps
# ----------------
# For two orders; files may have only two.
FEWEST_LEVELS = 3
# Over less, the place of a jump in its cell outweighs the order.
LEAST_REFINEMENT = 1.8
# Without jumps this will do; a mesh that shrinks less is not refined.
SMOOTH_REFINEMENT = 1.3
# In cells crossed: the time step of an implicit solver may be so long.
LONGEST_STEP = 8
# In a shorter run, the time step need not shrink with the mesh.
FEWEST_STEPS = 4
# Times the error: with fewer output times, it shows that they set the step.
LONGER_STEPS_ERROR_RATIO = 1.2
# A solver may pin so many cells at each boundary to the far state.
END_CELLS = 4
# Numerical diffusion reaches this many times √(h × the fastest wave's travel).
DIFFUSION_REACH = 3
# Times TV √(h t max |f′|): the most by which one mesh may miss the mass; random choice had 1.24.
SMEARING_FACTOR = 2
# At each end of a file's mesh: with more cells beyond the domain, it may be of another problem.
MOST_GHOST_CELLS = 2 * END_CELLS

# Errors and bounds
# -----------------
# Of the error on a finer mesh: more than the place of a shock in its cell explains.
MOST_GROWTH = 2
# Resolutions: a jump that is captured over a few cells costs less.
LARGE_ERROR_RESOLUTIONS = 4
# Of the data's range: smaller ripples and jumps come and go with the mesh.
LEAST_NOTICED_EXCESS = 0.01
# Of the range, or of the TV: the ripples of a stable scheme at a jump are lower.
MOST_STABLE_RIPPLE = 0.5
# Relative: a smaller violation may be where the solver stops an iteration.
NEAR_MISS_VIOLATION = 1e-4
# Times: round-off is not so much smaller on the finest mesh than on another.
MOST_ROUND_OFF_FALL = 2

# The declared order
# ------------------
# Of the order, and at least STALLED_ORDER: what finite meshes may lack.
PASSING_LOSS = 0.1
# Least, share of the order, most: mistakes cost ⅔ or more.
FAILING_LOSS = (0.4, 0.15, 0.8)
# The error's share of the waves, and k h above order 2, from which a mesh is coarse.
COARSE_MESH_ERROR = 0.1
# Of the size: errors that rest there may be where the solver stops iterating.
ITERATION_ERROR_FLOOR = 1e-7
# Of slopes up to T: with more, the mesh meets what is nearly a shock.
MOST_SMOOTH_STEEPENING = 10
# Orders that lie closer together are steady.
STEADY_ORDER_SPREAD = 0.1
# Over the declared order: after stagnant errors, more is a coincidence.
LUCKY_ORDER_EXCESS = 0.5
# Over the declared order: two error terms cancel on such a mesh.
PEAK_ORDER_EXCESS = 1
# In one refinement: an order that loses less is holding.
SLIGHT_ORDER_DROP = STALLED_ORDER / 2
# In one refinement: ripples that a limiter holds cost more as they set in.
STEEP_ORDER_DROP = 0.5
# In one refinement: orders that lose more are erratic.
ERRATIC_ORDER_DROP = 1
# Above it, fine meshes meet round-off, and WENO's weights cost accuracy.
HIGH_DECLARED_ORDER = 2
# A lower observed order is not blamed on WENO's weights or the time steps.
LEAST_HIGHER_ORDER = 1.5
# Of the order: a run of few steps does not excuse the loss of so much.
MOST_SHORT_RUN_LOSS = 2
# Of the error: data that are less rough cannot limit the order.
NEGLIGIBLE_ROUGHNESS = 1e-3
# Times: the allowance for round-off in single precision is wide.
SINGLE_PRECISION_SLACK = 16
# Times their L¹ uncertainty: a smaller error may be distorted by it.
PRINTED_DIGITS_CLEARANCE = 4

# Self-convergence
# ----------------
# Of the error estimate.
SAFETY_FACTOR = 2.5
# The least order that the estimate takes, and the most if only one order is known.
ESTIMATE_ORDERS = (0.5, 2)
# Times the slopes on a mesh: a finer run with steeper ones is still resolving damped waves.
LEAST_SHARPENING = 1.05
# Such waves do not make differences keep growing faster; Shu–Osher at first order has −0.1.
EMERGING_WAVE_ORDER = -0.5
# Σ|δ²d| over Σ|d|: white noise has √6, and a wave of four cells has 2.
NOISE_ROUGHNESS = 2
# Of the length, and in cells: the difference at a few jumps covers less.
WIDESPREAD_EXTENT = (0.25, 20)
# Times the reference's mesh size, with room for a node more: a finer mesh gives no order.
LEAST_REFERENCE_RATIO = 3.9

# Jumps
# -----
# To each side: over so many a captured jump is spread.
JUMP_CELLS = 3
# Of the variation nearby must be the jump's own.
SHARP_JUMP = 0.7
# Of a jump: by so much a scheme may pass a kink of f, and still converge.
MOST_KINK_OVERSHOOT = 0.005
# Of range × max |f′|: a jump that passes the chord by less is a contact.
LEAST_VIOLATION = 1e-5

# Systems
# -------
# Of the strongest wave: a shock that barely moves leaves such a spike of momentum.
WAVE_COUPLING_SHARE = 0.5
# Of the largest wave speed: a weak reflected shock outruns the characteristics by less.
REFLECTION_SPEED_MARGIN = 0.1
# Of the change that the waves have made: a part of the domain with less cannot show convergence.
LEAST_UNREACHED_SHARE = 0.25
# Of the waves that have left: an open boundary returns less, and a wall all.
MOST_REFLECTED_SHARE = 0.5
# Of the range: a higher floor adds errors that the usual meshes resolve.
HIGHEST_FLOOR = 1e-4
# Relative: the cells that a solver has raised to a floor agree to this.
FLOOR_SPREAD = 1e-3
# Times its height and the empty length: a floor adds no more, even if cells drain below it again.
FLOOR_MASS_FACTOR = 2

# The check of convergence
# ------------------------
# Of a jump's: if the exact averages have more, the fan is unresolved.
MOST_EXACT_VIOLATION = 0.5
# The entropy violation of a rightly captured jump falls so fast,
VANISHING_VIOLATION_ORDER = 1
# or it comes and goes, with an order under this.
ERRATIC_VIOLATION_ORDER = -2 * STALLED_ORDER
# Of an expansion shock: with less left, it is opening into a fan.
PERSISTENT_JUMP_FRACTION = 0.9
# A weak entropy fix opens so much more of a jump with four times the cells.
OPENING_GAIN = 2

# The flux balance and the residuals
# ----------------------------------
# Relative: a wave speed that is right to this needs no further probe.
NEGLIGIBLE_SPEED_ERROR = 1e-4
# Of the exact distance: waves that have travelled less have not moved.
MOTIONLESS_TRAVEL = 0.1
# Of the size: the same for the rule in time.
MOST_PASSING_QUADRATURE = 2 * MOST_PASSING_UNCERTAINTY
# In cells: a jump of the data so near to an edge lies on it.
START_ON_EDGE_DISTANCE = 1e-3
# Of a quadrature's error in the mass: what is then left of it.
START_ON_EDGE_UNCERTAINTY = 1e-3

# Probes
# ------
# Resolutions: with a larger error at t = 0, the solver has other data.
MOST_PROBE_START_ERROR = 2

# Errors and observed orders
# --------------------------
# An error is known, and gives an order, if the reference's error bound is under this share of it.
REFERENCE_BOUND_PER_ERROR = 0.1
# Errors of cell averages can be far smaller than a verdict needs, so the reference is tightened
# as if the error were at least this share of the resolution TV · h.
REFERENCE_TARGET_PER_RESOLUTION = 0.1
# Two meshes give no order unless |log(h₁/h₂)| is greater: they are within 2 % of each other.
LEAST_LOG_MESH_RATIO = 0.02

# Features that a mesh does not resolve
# -------------------------------------
# The error that such features may cause, as a multiple of their L¹ size.
UNRESOLVED_ERROR_FACTOR = 2
# A cell can miss a feature of the initial data that averaging over this radius, in cells, removes.
UNRESOLVED_DATA_CELLS = 2
# The cells that are added to the reach of numerical diffusion, for features of the solution.
UNRESOLVED_SOLUTION_CELLS = 8
# A cell hides displaced mass if it spans more than so many points of the comparison grid.
WIDE_CELL_GRID_POINTS = 4

# The smoothness of a problem, and its waves
# ------------------------------------------
# A discontinuity of the data or of their slope counts above this share of the range of either.
LEAST_DATA_DISCONTINUITY = 1e-6
# The wave speed changes abruptly if neighbouring samples differ by this share of its range.
ABRUPT_SPEED_CHANGE = 0.05
# A speed, or a change of speed, under this share of the largest wave speed is noise.
WAVE_SPEED_NOISE = 1e-9
# A state that enters the domain differs from the far state above this share of the range.
LEAST_INFLOW_DIFFERENCE = 1e-6

# Numerical jumps
# ---------------
# A jump is tested against the entropy condition if it is at least this share of the range.
LEAST_TESTED_JUMP = 2 * LEAST_NOTICED_EXCESS
# A jump at a sonic point counts from this multiple of the exact solution's rise over a cell.
# Godunov's scheme has one of about four.
SONIC_JUMP_PER_EXACT_RISE = 2 * LARGE_ERROR_RESOLUTIONS

# Mass
# ----
# Edges or widths that differ by less than this share of a cell are equal, in the test for a
# uniform mesh that is staggered against the domain.
STAGGERED_MESH_TOLERANCE = 1e-3
# In the quadrature error of the data, a cell with a jump above this share of their range is
# bounded as a jump, and is left out of the smooth part.
QUADRATURE_JUMP_SHARE = 1e-3
# A boundary is undisturbed while the values near it are the far state to this share of the range.
UNDISTURBED_BOUNDARY_TOLERANCE = 1e-3
# The outflow through the end cells is bounded for this many time steps in each cell crossing,
# which is the Courant number ¼.
OUTFLOW_STEPS_PER_CELL = 4

# The flux balance between constant states
# ----------------------------------------
# The tail of a wave that is seen on a constant state may have carried this multiple of its own
# mass across it.
WAVE_TAIL_MASS_FACTOR = 8
# A wall has not stopped the fluid beside it if that keeps this share of its momentum, which is
# halfway between a right wall and an open end.
UNREFLECTED_MOMENTUM_SHARE = 0.5
# A time offset is known if its uncertainty is under this share of the elapsed time.
TIME_OFFSET_UNCERTAINTY_PER_TIME = 0.1
# A constant state confirms an offset if its uncertainty is under this share of the mass that the
# offset has moved.
CONFIRMING_STATE_UNCERTAINTY = 0.1

# Single precision
# ----------------
# Values whose mantissas have so few bits are no sign of single precision: like ¾, they can be
# single-precision numbers by design.
SHORT_MANTISSA_BITS = 12

# Causes
# ------
# Times: a defect that stands out this far is of another kind than its surroundings.
STANDS_OUT_FACTOR = 10
# Of a displacement: with less left over, a fitted time offset explains it.
MOST_UNEXPLAINED_SHARE = 0.25
# In cells: a smaller shift is not worth a word.
LEAST_SHIFT = 0.1

# Causes: controlled reruns
# -------------------------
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
# ------------------------------------------------------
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
# --------------------------------------------------------
# Counting the edges or the ghost cells in place of the cells gives these |k|.
MISCOUNTED_CELLS = (1, 2)
# ε N must be a whole number, and the same on every mesh, to this tolerance.
MISCOUNT_TOLERANCE = 0.02
# The uncertainty of ε N widens the first of those tolerances by at most this.
MISCOUNT_MOST_UNCERTAINTY = 0.1

# Causes: a last step that misses the output time
# -----------------------------------------------
# A flux balance that holds to this relative accuracy is exact.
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
# ----------------------------------------------------------------
# The shift, in cells, must be the same on every mesh to this relative spread.
MESH_SHIFT_SPREAD = 0.05
# In cells: the flux balance gives the shift only if its uncertainty is under this.
MESH_SHIFT_MOST_UNCERTAINTY = 0.05
# In cells: after t = 0 a time offset can look like a shift, which must then be this close to ½.
HALF_CELL_TOLERANCE = 0.02
# Point values and cell averages differ by O(h²), so confusing them caps the order at this.
SAMPLING_ORDER_CAP = 2

# Causes: boundaries and conservation
# -----------------------------------
# In cells from a boundary: the zone whose error is tested, and the next, to which it is compared.
BOUNDARY_ZONE_CELLS = 12
INNER_ZONE_CELLS = 40
# Times the data's range over N: a larger change from cell to cell marks a jump near a boundary.
JUMP_NEAR_BOUNDARY = 20
# A leak is in the interior if this share of the excess of mass lies beyond the boundary's reach.
INTERIOR_LEAK_SHARES = (0.5, 2)

# Causes: a jump that breaks the entropy condition
# ------------------------------------------------
# A probe with a larger |ε| shows another fault, of which the jump may be a symptom.
ENTROPY_MOST_SPEED_ERROR = 0.1
# Of the largest wave speed: a jump of a system stands still by Rankine–Hugoniot up to this.
STANDING_JUMP_SPEED = 0.1

# Causes: the flux balance of a system
# ------------------------------------
# The data are a single shock if sin² of the angle between the jumps of q and f(q) is under this.
SINGLE_SHOCK_MISALIGNMENT = 1e-3
# ε N must be the same on every mesh to this share, divided by STANDS_OUT_FACTOR,
# to blame the cell width.
SYSTEM_MISCOUNT_SPREAD = 0.1
# γ − 1 or g is sought between these multiples of its stated value.
PARAMETER_SEARCH_FACTORS = (0.25, 4)
# A fitted γ or g is round if it has at most so many digits, and is known to so many more.
ROUND_NUMBER_DIGITS = 4
ROUND_NUMBER_ZEROS = 2
# Of the inflow: with another γ or g, a smaller excess may be where the solver stops an iteration.
LEAST_IGNORED_PARAMETER_EXCESS = 1e-3
# An explanation is chosen if the error under it is this many times smaller than under any other.
EXPLANATION_ERROR_RATIO = 2

# Observations
# ------------
# Relative errors that come from a few constants, each rounded to the 24 bits of single precision.
SINGLE_CONSTANT_ERRORS = (1e-9, 2.0**-22)
# Of a component's range: a larger change of the state at a boundary is reported.
REPORTED_BOUNDARY_CHANGE = 1e-3
