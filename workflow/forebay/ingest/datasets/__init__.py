"""Builds the datasets that are the fields of a `Case`."""
