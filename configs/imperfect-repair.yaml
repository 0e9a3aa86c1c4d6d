# Each repair undoes some of the wear since the one before; only an overhaul renews the engine.
title: Haul truck engine overhaul
model: imperfect-repair       # `reloptim models imperfect-repair` lists its parameters and activities
time_unit: hours
currency: EUR

# To take the life and the restoration factor from a log, delete those three and add
# activities: {life: {fit: work-orders.csv}}
parameters:
  shape: 2.458
  scale: 15586
  restoration_factor: 0.529
  pm_interval: 15000
  pm_cost: 20000
  failure_cost: 60000

optimize:
  minimize: cost_rate
  over: {pm_interval: [1000, 60000]}

break_even:
  - {vary: pm_cost, within: [1000, 200000], where: cost_rate = 5, reoptimize: true}

sensitivity: {of: cost_rate, at: optimum, samples: 128}   # each input that matters varies by ±20%
