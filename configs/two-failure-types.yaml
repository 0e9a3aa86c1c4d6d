# Nothing can fail during PM in this system, so more PM always pays: only a constraint stops it.
title: Cold standby with two kinds of failure
model: two-failure-types      # `reloptim models two-failure-types` lists its parameters and activities

parameters:
  pm_rate: 0.02
  revenue: 1000

optimize:
  maximize: profit
  over: {pm_rate: [0, 0.2]}
  subject_to: [busy_pm <= 0.3]

break_even:
  - {vary: revenue, within: [0, 1000], at: optimum}
  - {vary: failure_rate_1, within: [0.001, 5], at: optimum}

sensitivity: {of: [profit, mtsf], at: optimum}   # with no ranges, each input that matters varies by ±20%

sweep:
  - {failure_rate_1: {from: 0.01, to: 0.09, points: 41}, pm_rate: [0, 0.02]}

times: {from: 0, to: 400, points: 81}
