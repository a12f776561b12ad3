"""Checks that the columns and rows of the asset tables agree with one another."""
