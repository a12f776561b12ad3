"""Reads `case.yaml` with its layers, overrides and studies. It imports no numerical library."""
