"""What a problem says of itself. Checks name the tags that they need, and ask nothing else."""

# Its `ends`: the whole line with vacuum outside the data, a ring, an interval that waves leave, or
# one with the values of a stated solution at its ends.
LINE, RING, OPEN, GIVEN = "line", "ring", "open", "given"

# Its `guarantees`, which a correct solver inherits in the limit.
BALANCE = "balance"  # its mass changes only by what flows through the ends
CONSERVATION = "conservation"  # u_t + f(u)_x = 0 in the weak sense
BOUNDS = "bounds"  # it stays within the range of its data; in a system, it is never negative
FALLING_TV = "falling TV"  # its total variation never rises
KRUZHKOV = "Kruzhkov"  # it meets Kruzhkov's entropy inequalities
STATED = "stated"  # it is a smooth formula, and any other can be manufactured in its place
OF_A_SCALAR_LAW = frozenset({BALANCE, CONSERVATION, BOUNDS, FALLING_TV, KRUZHKOV})

SCALAR = "scalar"  # it is not a component of a system; a refinement study adds this tag

# Of the components of a system.
COMPONENT = "component"
OF_THE_FLUID = "of the fluid"  # the density or the depth, which jumps in every shock
AT_REST = "at rest"  # the discharge of a lake at rest
