"""The colours and matplotlib settings that all figures share, and reproducible saving."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from cycler import cycler
from matplotlib.figure import Figure

# Seaborn's "colorblind" palette, spelt out because importing seaborn costs `solve` a second.
PALETTE = (
    *("#0173b2", "#de8f05", "#029e73", "#d55e00", "#cc78bc"),
    *("#ca9161", "#fbafe4", "#949494", "#ece133", "#56b4e9"),
)
EXACT = "#222222"  # the colour of an exact solution or a bound

_THEME: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": "medium",
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "figure.dpi": 150,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "ftlverify",  # the same ids in every run
}
_NO_TIMESTAMP: dict[str, dict[str, Any]] = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}


@contextmanager
def theme() -> Iterator[None]:
    """Apply our matplotlib settings inside a `with` block, or a function marked `@theme()`.

    The user's own settings neither apply nor change. Make figures with `Figure(...)` rather than
    pyplot: they then render with Agg, need no display, and need no closing.
    """
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_THEME)
        yield


def escape_label(text: str) -> str:
    """Escape a user's text for a title or a label, where a pair of $ would start mathtext."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")


@theme()
def save(figure: Figure, *paths: Path) -> None:
    """Write PNG, PDF or SVG, by each path's suffix. The same figure gives the same bytes."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # a name in another script
        # The layout is most of the work. Done here, it is done once, and savefig draws only once.
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        with matplotlib.rc_context({"figure.constrained_layout.use": False}):
            figure.set_layout_engine(None)
        for path in paths:
            figure.savefig(path, metadata=_NO_TIMESTAMP.get(path.suffix))
