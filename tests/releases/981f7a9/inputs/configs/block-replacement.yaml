# Replace every lamp on a fixed schedule, and any that fails in between.
title: Warehouse lamps
model: block-replacement      # `reloptim models block-replacement` lists its parameters and activities
time_unit: hours
currency: EUR

parameters: {shape: 4, scale: 12000, pm_interval: 9000, pm_cost: 12, failure_cost: 70}

optimize:
  minimize: cost_rate
  over: {pm_interval: [500, 40000]}

break_even:
  - {vary: pm_cost, within: [1, 70], of: cost_rate, against: {pm_interval: inf}, at: optimum}

sensitivity: {of: cost_rate, at: optimum, samples: 256}   # each input that matters varies by ±20%
