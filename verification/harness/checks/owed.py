"""Importing this registers every check that any solver owes, in the order of the reports."""

# isort: off
from . import convergence, weak_form, classical, conservation, balance, transport  # noqa: F401
from . import alignment, stability, accuracy, premises  # noqa: F401
from . import systems_owe  # noqa: F401
