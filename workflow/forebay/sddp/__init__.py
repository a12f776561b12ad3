"""Stochastic dual dynamic programming on matrices, states and noise. It knows nothing of energy.

A `problem` gives a linear program, and a `noise` process the outcomes, for each node of a policy `graph`.
`train` builds `cuts`, and `simulate` follows them along `paths`. Five parts of a training can be exchanged,
each behind a small interface: `risk`, forward `sampling`, the `backward` pass, the stage `solvers` and
`stopping`. `task` chooses the first four from the settings.
"""
