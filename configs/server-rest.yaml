# The failure rate is constant here, so PM prevents nothing and the best plan is to do none.
title: Cold standby whose repairer rests between repairs
model: server-rest            # `reloptim models server-rest` lists its parameters and activities

parameters:
  failure_rate: 0.1
  pm_rate: 3

optimize:
  maximize: profit
  over: {pm_rate: [0, 10]}

break_even:
  - {vary: revenue, within: [0, 15000], at: optimum}
  - vary: failure_rate        # `along` repeats the search for each value of another parameter
    within: [0.01, 20]
    at: optimum
    along: {repair_rate: {from: 1, to: 5, points: 21}}

sensitivity: {of: [profit, availability], at: optimum}   # with no ranges, each input that matters varies by ±20%

sweep:
  - {failure_rate: {from: 0.1, to: 0.9, points: 41}, pm_rate: [1, 2, 3]}

times: {from: 0, to: 4, points: 81}
