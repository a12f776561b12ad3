# Synthetic. Its tree is large enough for the compiled solver and for several lanes, and small enough to solve whole.
format: 1
name: interrupted
horizon: {start: 2027-01, stages: 7, discount_rate: 0.1}
inflows: {model: given}
sddp: {seed: 3, stop: limit, max_iterations: 400, lanes: 2}
simulation: {scenarios: 2}
