# Three units must work. The search chooses the spares and the crews along with the PM rate.
title: Three units needed, with spares and crews to choose
model: k-out-of-n             # `reloptim models k-out-of-n` lists its parameters and rules
time_unit: days
currency: EUR

parameters:
  needed: 3
  spares: 1                   # today's practice, with the next two
  crews: 2
  pm_rate: 0.05
  failure_rate: 0.002         # of a sound unit
  wear_rate: 0.02             # from sound to worn
  worn_failure_rate: 0.05
  repair_rate: 0.1
  pm_completion_rate: 1
  dormancy: 0.1               # 1 for hot spares, 0 for cold ones
  revenue: 5000               # for each day that the system is up
  spare_cost: 60              # for each spare, each day
  crew_cost: 50               # for each crew, each day
  repair_cost: 4000
  pm_cost: 200

optimize:
  maximize: profit
  over:
    spares: [0, 5]            # the model knows that these two are whole numbers
    crews: [1, 3]
    pm_rate: [0.005, 2]
  subject_to: [availability >= 0.995]
  trials: 40

break_even:
  - {vary: revenue, within: [0, 5000], at: optimum}

sensitivity: {of: profit, at: optimum, samples: 256}   # each input that matters varies by ±20%
