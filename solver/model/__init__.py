"""What the scheme is defined on: speed laws, densities, formulas, and the paper's problem."""
