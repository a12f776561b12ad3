"""Gives demand and renewable output a value in each load block of each stage."""
