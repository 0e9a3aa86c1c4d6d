# From a log of repairs to an overhaul interval. The log is generated data; the costs are made up.
title: Compressors, from a generated log
model: imperfect-repair
time_unit: hours
currency: EUR

parameters:
  pm_interval: 20000          # today
  pm_cost: 45000
  failure_cost: 18000

activities:
  life: {fit: generated-log.csv}   # the model asks for Kijima I, so this also sets restoration_factor

optimize:
  minimize: cost_rate
  over: {pm_interval: [2000, 60000]}

sensitivity:                  # the fit is an uncertain input without being listed
  of: cost_rate
  at: optimum
  vary: {pm_cost: [40000, 50000], failure_cost: [14000, 22000]}

uncertainty: {}
