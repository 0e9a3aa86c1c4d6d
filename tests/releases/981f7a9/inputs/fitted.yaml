# The records are made up.
model: age-replacement
time_unit: hours
parameters: {pm_interval: 1000, pm_cost: 900, failure_cost: 6000}
activities:
  life: {fit: log.csv, distribution: weibull, end: 2024-06-30}
  repair: {fit: log.csv, of: repairs, distribution: lognormal}
optimize:
  minimize: cost_rate
  over: {pm_interval: [100, 5000]}
sensitivity: {of: cost_rate, at: optimum, vary: {failure_cost: [4000, 8000]}, samples: 256}
