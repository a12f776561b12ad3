"""The inner loops of training, compiled by Numba."""
