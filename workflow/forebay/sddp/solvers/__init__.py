"""The solvers of one stage: HiGHS, a compiled simplex, the pool of dual solutions, and piecewise curves."""
