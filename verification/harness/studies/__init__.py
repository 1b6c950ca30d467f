"""What is run. `study` is the base, and `ladder` the study of convergence."""
