# The failure rate is constant here, so PM prevents nothing. pump-pair.yaml gives this system wear-out.
title: Cold standby where PM comes before repair
model: pm-priority            # `reloptim models pm-priority` lists its parameters and activities

parameters:
  failure_rate: 0.01
  pm_rate: 5

optimize:
  maximize: profit
  over: {pm_rate: [0, 10]}

break_even:
  - {vary: revenue, within: [0, 5000], at: optimum}
  - {vary: failure_rate, within: [0.001, 500], at: optimum}

sensitivity: {of: [profit, availability], at: optimum}   # with no ranges, each input that matters varies by ±20%

sweep:
  - {pm_completion_rate: {from: 5, to: 50, points: 46}, pm_rate: [5, 7]}

times: {from: 0, to: 3, points: 61}
