"""The causes that a diagnosis can name: the values of the column `cause`, and their meanings."""

CAUSES = {
    "speed": "the flux, the time step or the cell width is off by a factor",
    "final-time": "the last step overshoots the output time, or stops short of it",
    "shift": "the mesh is off by part of a cell",
    "sampling": "point values are taken for cell averages, or the reverse",
    "entropy": "a jump stands where a fan belongs",
    "conservation": "a conserved quantity is gained or lost",
    "boundary": "the defect comes from a boundary of the domain",
    "time-step": "the time step is too long",
    "direction": "waves that run one way are wrong, and their mirror image is right",
    "source": "the source term is wrong, or of too low an order",
    "viscosity": "the viscous term is wrong, or of too low an order",
    "flux": "the flux is wrong in some components of the system",
    "precision": "the defect is at the rounding of the values",
}
# Rounding is the one cause that is no mistake of the solver.
MISTAKES = CAUSES.keys() - {"precision"}
