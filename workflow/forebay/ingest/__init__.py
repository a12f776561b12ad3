"""Reads files as people save them, and turns them into a validated case.

A case passes these phases once each, in this order: `config`, `tables`, `consistency`, `series`, `blocks`,
`datasets` and `checks`. They call on `formats`, `parse` and `times`, and report to `findings`. Start with
`check_case` in `read.py`.
"""
