"""The thresholds that the measures use, each with its reason."""

from .thresholds import FAR_OFF, LEAST_EXCESS

# Errors and observed orders

# An error is known, and gives an order, if the reference's error bound is under this share of it.
REFERENCE_BOUND_PER_ERROR = 0.1
# Errors of cell averages can be far smaller than a verdict needs, so the reference is tightened
# as if the error were at least this share of the resolution TV · h.
REFERENCE_TARGET_PER_RESOLUTION = 0.1
# Two meshes give no order unless |log(h₁/h₂)| is greater: they are within 2 % of each other.
LEAST_LOG_MESH_RATIO = 0.02

# Features that a mesh does not resolve

# The error that such features may cause, as a multiple of their L¹ size.
UNRESOLVED_ERROR_FACTOR = 2
# A cell can miss a feature of the initial data that averaging over this radius, in cells, removes.
UNRESOLVED_DATA_CELLS = 2
# The cells that are added to the reach of numerical diffusion, for features of the solution.
UNRESOLVED_SOLUTION_CELLS = 8
# A cell hides displaced mass if it spans more than so many points of the comparison grid.
WIDE_CELL_GRID_POINTS = 4

# The smoothness of a problem, and its waves

# A discontinuity of the data or of their slope counts above this share of the range of either.
LEAST_DATA_DISCONTINUITY = 1e-6
# The wave speed changes abruptly if neighbouring samples differ by this share of its range.
ABRUPT_SPEED_CHANGE = 0.05
# A speed, or a change of speed, under this share of the largest wave speed is noise.
WAVE_SPEED_NOISE = 1e-9
# A state that enters the domain differs from the far state above this share of the range.
LEAST_INFLOW_DIFFERENCE = 1e-6

# Numerical jumps

# A jump is tested against the entropy condition if it is at least this share of the range.
LEAST_TESTED_JUMP = 2 * LEAST_EXCESS
# A jump at a sonic point counts from this multiple of the exact solution's rise over a cell.
# Godunov's scheme has one of about four.
SONIC_JUMP_PER_EXACT_RISE = 2 * FAR_OFF

# Mass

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

# The tail of a wave that is seen on a constant state may have carried this multiple of its own
# mass across it.
WAVE_TAIL_MASS_FACTOR = 8
# A time offset is known if its uncertainty is under this share of the elapsed time.
TIME_OFFSET_UNCERTAINTY_PER_TIME = 0.1
# A constant state confirms an offset if its uncertainty is under this share of the mass that the
# offset has moved.
CONFIRMING_STATE_UNCERTAINTY = 0.1

# Single precision

# Values whose mantissas have so few bits are no sign of single precision: like ¾, they can be
# single-precision numbers by design.
SHORT_MANTISSA_BITS = 12
