# Marava is a fictional country. Every figure in this folder is synthetic.
format: 1
name: marava
currency: USD
caveats: [Marava is a fictional country and all its data are synthetic.]
horizon: {start: 2027-01, stages: 24, buffer_stages: 12, discount_rate: 0.08}
blocks: {count: 3}
series:
  load: {file: raw/load-*.csv, table: demand, growth: 0.03}
  wind: {file: raw/wind-*.csv, table: renewable_output}
  solar: {file: raw/solar-*.csv, table: renewable_output}
  gas: {file: raw/gas-*.csv, table: gas_demand, growth: 0.02}
inflows: {model: par, max_order: 2}
sddp: {stop: statistical, gap: 0.015, max_iterations: 2000, time_limit_s: 600}
simulation: {scenarios: 200}
hourly: {study: integrated}
studies:
  integrated: {gas: integrated}
  gas-blind: {gas: check}
  # cautious: {risk: {cvar_weight: 0.4, cvar_tail: 0.15}}
