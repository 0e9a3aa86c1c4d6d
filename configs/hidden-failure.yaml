# Nobody sees this failure until a proof test finds it.
title: Relief valve proof tests
model: hidden-failure         # `reloptim models hidden-failure` lists its parameters and activities
time_unit: days
currency: EUR

parameters:
  shape: 1.5
  scale: 4000
  inspection_interval: 365
  p_detection: 0.9
  inspection_cost: 400
  failure_cost: 2500
  repair_duration: 2
  downtime_cost: 150          # the expected loss for each day without protection

optimize:
  minimize: cost_rate
  over: {inspection_interval: [7, 2000]}
  subject_to: [availability >= 0.985]

break_even:
  - {vary: downtime_cost, within: [0, 500], against: {inspection_interval: 365}, at: optimum}   # it ties with today

sensitivity: {of: [cost_rate, availability], at: optimum, samples: 256}   # ±20% on each input that matters
