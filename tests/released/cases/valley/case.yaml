# Synthetic. It is as small as it can be while every step of the workflow has work in it.
format: 1
name: valley
caveats: [All data are synthetic.]
horizon: {start: 2027-01, stages: 3, discount_rate: 0.1}
blocks: {shares: [0.3, 0.7]}
inflows: {model: par, max_order: 1, outcomes: 2}
sddp: {stop: gap, gap: 1.0e-06}
simulation: {scenarios: all}
explain: {scenarios: 4, iterations: 3}
studies:
  integrated: {foresight: {scenarios: 2}}
  gas-blind: {gas: check}
profiles:
  wind: {file: raw/hours.csv, column: wind}
  load: {file: raw/hours.csv, column: load}
hourly: {demand: {city: load}}
balancing: {step_minutes: 60, steps: 6, lookahead_steps: 3, objective: money}
sizing:
  areas: {town: {load: load, forecast: load}}
  measured: {turbine: {output: wind, most: 2}}
  tariff: {7: 130, 22: 70}
  end: 2027-01-02
