"""Reads and repairs raw time series, as operators publish them."""
