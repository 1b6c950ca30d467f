"""The harness's test of itself: correct solvers must pass, and faulty ones must fail."""
