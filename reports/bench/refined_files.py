"""Result files on five meshes, on which the benchmark times `converge`."""

from pathlib import Path

import numpy as np


def write_five_files(folder: Path, most_rows: int) -> list[Path]:
    """Write a front of width √h at the cell centres of five nested meshes; return the paths."""
    folder.mkdir()
    paths = []
    for n_cells in (most_rows // 16 * 2**k for k in range(5)):
        x = (np.arange(n_cells) + 0.5) / n_cells
        u = 2 + np.sin(5 * x) * np.tanh((x - 0.4) * np.sqrt(n_cells))
        paths.append(folder / f"{n_cells}.csv")
        np.savetxt(paths[-1], np.c_[x, u], "%.12g", ",", header="x,u", comments="")
    return paths
