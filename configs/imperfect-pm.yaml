# A service makes the gearbox younger but not new, so after some services it is replaced.
title: Gearbox services and replacement
model: imperfect-pm           # `reloptim models imperfect-pm` lists its parameters and activities
time_unit: days
currency: EUR

parameters:
  shape: 3
  scale: 400
  restoration_factor: 0.3     # a service takes away this share of all the age
  pm_interval: 180
  periods: 4                  # three services, and then a replacement
  pm_cost: 1200
  replacement_cost: 9000
  failure_cost: 4000

optimize:
  minimize: cost_rate
  over: {pm_interval: [20, 1500], periods: [1, 40]}
  subject_to: [pm_interval * periods <= 1825]   # the maker allows five years

sensitivity: {of: cost_rate, at: optimum, samples: 256}   # each input that matters varies by ±20%
