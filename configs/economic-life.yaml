# When to sell a machine whose running costs rise and whose resale value falls.
title: Loader replacement
model: economic-life          # `reloptim models economic-life` lists its parameters and activities
time_unit: years
currency: EUR

parameters:
  price: 250000
  period: 1                   # accounts are yearly
  resale_fraction: 0.8        # it loses a fifth of its value each year
  running_cost: 60000
  running_cost_rise: 8000
  discount_rate: 0.1
  replacement_age: {value: 10, integer: true}

optimize:
  minimize: cost_rate
  over: {replacement_age: [1, 25]}

sensitivity: {of: cost_rate, at: optimum, samples: 256}   # each input that matters varies by ±20%
