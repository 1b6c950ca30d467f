"""The causes that can be named."""

CAUSES = {
    "speed": "the flux, the clock or the cell width is off by a factor",
    "final-time": "the last step overshoots the time, or stops short of it",
    "shift": "the mesh is off by part of a cell",
    "sampling": "point values are taken for cell averages, or the reverse",
    "entropy": "a jump stands where a fan belongs",
    "conservation": "mass is made or lost, or a shock has the wrong speed",
    "boundary": "the defect starts at an end of the domain",
    "precision": "the defect is at the rounding of the values",
}
MISTAKES = CAUSES.keys() - {"precision"}
