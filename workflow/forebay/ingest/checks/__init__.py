"""Checks what the studies, the short-term runs and the report ask of the case."""
