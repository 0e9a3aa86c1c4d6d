# This system has no PM schedule, so the decision is how fast a repair to pay for.
title: One unit whose failed repairs lead to an inspection
model: post-repair            # `reloptim models post-repair` lists its parameters and activities

parameters:
  speed_cost: {value: 20, meaning: running cost of each unit of repair speed}

measures:                     # a study may add measures, or replace the model's
  net_profit: {formula: profit - speed_cost * repair_rate, unit: money_per_time, meaning: profit after the crew}

optimize:
  maximize: net_profit
  over: {repair_rate: [0.02, 5]}

break_even:
  - {vary: revenue, within: [0, 300], at: optimum}
  - {vary: failure_rate, within: [0.0001, 1], at: optimum}

sensitivity: {of: profit, at: optimum}   # with no ranges, each input that matters varies by ±20%

sweep:
  - {failure_rate: {from: 0.001, to: 0.1, points: 50}, p_repaired: [0.5, 0.9]}

times: {from: 0, to: 600, points: 61}
