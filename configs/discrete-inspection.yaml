# This system has no PM, so the decision is how much repair effort to buy.
title: Automatic unit with a manual standby
model: discrete-inspection    # `reloptim models discrete-inspection` lists its parameters and states

parameters:
  effort_cost: {value: 800, unit: money_per_time, meaning: cost of a crew that ends every repair in one step}

measures:                     # a study may add measures, or replace the model's
  net_profit: {formula: profit - effort_cost * p_repair, unit: money_per_time, meaning: profit after the crew}

optimize:
  maximize: net_profit
  over: {p_repair: [0.05, 1]}
  subject_to: [availability >= 0.85]

break_even:
  - {vary: revenue, within: [0, 2000], at: optimum}
  - {vary: p_manual_failure, within: [0, 1], where: profit = 1000, at: optimum}

sensitivity: {of: [profit, availability], at: optimum}   # with no ranges, each input that matters varies by ±20%

sweep:
  - {p_auto_failure: {from: 0.05, to: 0.5, points: 46}, p_repair: [0.3, 0.5]}

times: {from: 0, to: 100, step: 2}
