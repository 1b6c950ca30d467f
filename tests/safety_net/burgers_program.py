"""Godunov's scheme on the case burgers_shock, as a program for `grade` and `nightly --run`.

Usage: python burgers_program.py CELLS TIME OUT [SPEED_FACTOR]
"""

import sys

import numpy as np

if __name__ == "__main__":
    n_cells, final_time, out = int(sys.argv[1]), float(sys.argv[2]), sys.argv[3]
    speed_factor = float(sys.argv[4]) if len(sys.argv) > 4 else 1.0
    edges, h = np.linspace(-1, 1, n_cells + 1, retstep=True)
    u = 0.4 + 0.8 * np.clip((-0.2 - edges[:-1]) / h, 0, 1)
    n_steps = int(np.ceil(1.2 * final_time / (0.8 * h)))
    for _ in range(n_steps):
        flux = speed_factor * np.r_[u[0], u] ** 2 / 2  # all speeds are positive
        u = u - final_time / n_steps / h * np.diff(flux)
    np.savetxt(out, np.column_stack([edges[:-1] + h / 2, u]), header="x u")
