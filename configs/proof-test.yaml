# Three transmitters vote two out of three to trip. How seldom may they be tested for SIL 3?
title: High-pressure trip, 2oo3
model: proof-test             # `reloptim models proof-test` lists its parameters
time_unit: hours
currency: EUR

parameters:
  needed: 2
  units: 3
  failure_rate: 2.5e-6        # dangerous failures of one unit, detected or not
  diagnostic_coverage: 0.6
  common_cause: 0.05          # β
  common_cause_detected: 0.02
  test_coverage: 0.95         # the rest stays hidden until the overhaul
  inspection_interval: 12 months
  overhaul_interval: 10 years
  repair_duration: 8
  staggered: false
  inspection_cost: 1800
  failure_cost: 3000

optimize:
  minimize: cost_rate
  over: {inspection_interval: {from: 1 month, to: 60 months, step: 1 month}}
  subject_to: [pfd <= 7e-4]   # this group's part of the function's target of 1e-3

sensitivity: {of: pfd, at: optimum, samples: 256}   # ±20% on each input that matters
