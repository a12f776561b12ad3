"""Turns the text of cells into values: names, numbers, dates and units."""
