"""Stages in which some pairs of columns must lie on a curve, y = factor x |x|, which is not convex."""
