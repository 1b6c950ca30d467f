"""Tags for the boundaries of a problem and for the properties of its solution.

A check names the tags that it requires, and so need not know the class of the problem.
"""

# The values of `problem.ends`, the kind of boundary.
LINE = "line"  # the whole line, with vacuum outside the data
RING = "ring"  # a periodic interval
OPEN = "open"  # an interval through whose boundaries waves leave
GIVEN = "given"  # an interval with boundary values from an exact solution
WALL = "wall"  # an interval between two reflecting walls, for a system

# The members of `problem.guarantees`: properties of the exact solution, which a correct solver
# inherits in the limit.
BALANCE = "balance"  # the mass changes only by the flux through the boundaries
CONSERVATION = "conservation"  # u_t + f(u)_x = 0 holds in the weak sense
BOUNDS = "bounds"  # u stays within the range of the data; in a system, u ≥ 0
TV_DIMINISHING = "falling TV"  # the total variation never increases
KRUZHKOV = "Kruzhkov"  # Kruzhkov's entropy inequalities hold
STATED = "stated"  # u is a smooth formula, and any other can be manufactured in its place
SCALAR_LAW_PROPERTIES = frozenset({BALANCE, CONSERVATION, BOUNDS, TV_DIMINISHING, KRUZHKOV})

SCALAR = "scalar"  # it is not a component of a system; a refinement study adds this tag

# Further members, for one component of a system.
COMPONENT = "component"  # every component has this tag
DENSITY_OR_DEPTH = "of the fluid"  # the density or the depth, which jumps in every shock
MOMENTUM = "momentum"  # the momentum or the discharge, on which a wall exerts a force
AT_REST = "at rest"  # the discharge of a lake at rest
