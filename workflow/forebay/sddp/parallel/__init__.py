"""Training on several workers, as local processes or as MPI ranks."""
