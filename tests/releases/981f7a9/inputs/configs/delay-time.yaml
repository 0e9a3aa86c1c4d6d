# A defect shows some time before it becomes a failure, so inspections can catch it.
title: Gearbox vibration rounds
model: delay-time             # `reloptim models delay-time` lists its parameters and activities
time_unit: days
currency: EUR

parameters:
  shape: 1.8                  # of the time to a defect
  scale: 700
  mean_delay: 60              # from a defect to the failure
  inspection_interval: 60
  inspection_cost: 120
  pm_cost: 3000               # repairing a defect
  failure_cost: 25000

optimize:
  minimize: cost_rate
  over: {inspection_interval: [2, 700]}

break_even:
  - {vary: inspection_cost, within: [0, 5000], of: cost_rate, against: {inspection_interval: inf}, at: optimum}

sensitivity: {of: cost_rate, at: optimum, method: morris}   # each input that matters varies by ±20%
