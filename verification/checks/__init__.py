"""What must hold, and why it does not. Importing this package registers every check."""

# isort: off
# Reports list the checks in this order.
from . import paper, convergence, definition, classical, conservation, derived  # noqa: F401
from . import timing, transport, alignment, stability, accuracy, rates, causes  # noqa: F401
from . import frames, experiments, known_values, tools  # noqa: F401
