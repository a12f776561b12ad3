# What `snakemake --cores 2` runs. Paths are relative to the folder that it runs in.

# Each case is its folder, a pattern of folders, or a mapping:
#   - path: resources/examples/three-bus
#     set: [sddp.seed=2]        # overrides of case.yaml
#     out: results/second-seed  # default: <results>/<case>/<start>
cases:
  - resources/examples/marava
  - cases/*  # drop each new month in here; see docs/how-to/cycle.md

results: results

# false stops at summary.json
report: true

# Raise alerts on page one and in summary.json. A case's own `alerts` go before these.
alerts:
  deficit_risk: 0.05
  gas_shortfall_risk: 0.05
  # power_price_per_mwh: 300
  # gas_price_per_dam3: 600

# A month stays as published once a later one follows it, unless it is named here or by
# `--config republish=2027-01`.
republish: []

# Trains each study over MPI, not on the cores of one machine. See docs/how-to/clusters.md.
# mpi: {ranks: 8, launcher: mpiexec}
