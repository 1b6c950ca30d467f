"""The one exception for bad input."""


class InputError(ValueError):
    """Invalid input. The message names the cause and the remedy.

    All bad arguments, formulas and files raise this subclass of `ValueError`.

    Examples
    --------
    >>> import ftlverify as ftl
    >>> try:
    ...     ftl.Density.piecewise_constant([0, 1], [-0.5])
    ... except ftl.InputError as error:
    ...     print(error)
    the density is negative, -0.5, at x = 0: use 0 for vacuum
    """
