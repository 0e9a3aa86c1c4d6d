# Replace a part at a set age or on failure, set beside the policy of replacing on a calendar.
title: Conveyor bearing
model: age-replacement        # `reloptim models age-replacement` lists its parameters and activities
time_unit: hours
currency: EUR

parameters:
  shape: 2.5
  scale: 9000
  pm_interval: 8000           # today's practice
  pm_cost: 600
  failure_cost: 2500
  pm_duration: 3
  repair_duration: 14
  downtime_cost: 200

optimize:
  minimize: cost_rate
  over: {pm_interval: [0.01 * scale, 5 * scale]}   # a range may follow another parameter

compare: [block-replacement]  # each policy takes the parameters that it uses, and gets its own optimum

break_even:
  - {vary: pm_cost, within: [100, 6000], of: cost_rate, against: {pm_interval: inf}, at: optimum}
  - {vary: failure_cost, within: [500, 20000], where: cost_rate = 0.6, reoptimize: true}

sensitivity:
  of: cost_rate
  at: optimum
  vary: {shape: [2, 3], scale: 15%, failure_cost: "lognormal(mean=2500, cv=0.3)", downtime_cost: [100, 300]}

uncertainty: {}               # how sure the best interval is, for the same uncertain inputs

pareto: {minimize: [cost_rate, failures]}   # what each breakdown avoided costs
