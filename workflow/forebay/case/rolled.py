"""The words that `forebay roll` writes into `case.yaml`, and that the report recognises and translates."""

# The key under `notes` that lists what was assumed.
ROLLED_HEADING = "Assumed in rolling the case forward"
# A caveat that begins so is the last roll's, and the next roll replaces it.
ROLLED_CAVEAT_START = "Some initial storage was not observed, and is assumed from the plan before"
ROLLED_CAVEAT = f"{ROLLED_CAVEAT_START}: see the notes on the case."
