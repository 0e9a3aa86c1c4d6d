# Two feed pumps: one runs and the other stands by. How often should the running one be serviced?
# Run it with: reloptim run THIS_FILE. Every section after `model` is optional.
title: Feed pumps, duty and standby
model: pm-priority            # a built-in (see `reloptim models`), a model file, or a model written here
time_unit: hours              # of bare numbers; others may have a unit, such as 3 weeks
currency: EUR

parameters:                   # change the model's, or add ones that the activities below use
  shape: {value: 2.5, meaning: how sharply a pump wears out (Weibull shape)}
  scale: {value: 1000, unit: time, meaning: age by which 63% of pumps fail (Weibull scale)}
  pm_interval: {value: 500, unit: time, meaning: running time between services}   # today's practice
  mean_repair: {value: 2 days, unit: time, meaning: mean time to repair}
  mean_pm: {value: 8, unit: time, meaning: mean time to service}
  revenue: 500                # for each hour that a pump runs
  pm_busy_cost: 60            # for each hour of servicing
  repair_busy_cost: 120       # for each hour of repair
  repair_cost: 8000           # for each repair
  pm_cost: 900                # for each service
  fixed_cost: 0

activities:                   # replace any of the model's; `life: {fit: records.csv}` takes one from records
  life: weibull(shape=shape, scale=scale)
  pm_due: fixed(pm_interval)
  repair: lognormal(mean=mean_repair, cv=0.8)
  pm: gamma(mean=mean_pm, cv=0.5)

optimize:
  maximize: profit            # or minimize; any expression of measures and parameters
  over: {pm_interval: [50, 3000]}
  subject_to: [availability >= 99.99%]

break_even:                   # `at: optimum` asks about the recommendation, not today's practice
  - {vary: pm_cost, within: [0, 5000], against: {pm_interval: 500}, at: optimum}   # it ties with today
  - {vary: pm_cost, within: [0, 9000], against: {pm_interval: inf}, at: optimum}   # it ties with no PM
  - {vary: revenue, within: [0, 500], at: optimum}                                 # profit is zero

sensitivity:
  method: sobol               # or morris, or tornado
  at: optimum
  of: [profit, availability]
  vary: {shape: [2, 3], scale: "triangular(low=700, mode=1000, high=1200)"}   # [a, b] is uniform
  samples: 4096
  seed: 0

uncertainty:                  # how sure the saving and the constraint are, for the same uncertain inputs
  samples: 256

pareto:                       # the trade-off between objectives
  maximize: [profit, availability]

sweep:
  - {pm_interval: {from: 100, to: 2000, points: 200}, shape: [2, 2.5, 3]}     # a full grid
