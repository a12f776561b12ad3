"""Reads each table into typed rows, merges the layers, and applies `changes` to the assets."""
