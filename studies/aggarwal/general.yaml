title: The system of Aggarwal et al. with every time general
model: server-rest
parameters:
  shape: 3
  scale: 11.1984652             # keeps the paper's mean life of 10
  pm_interval: 0.333333333333   # the paper's mean time to PM
activities:                     # each keeps the paper's mean
  life: weibull(shape=shape, scale=scale)
  pm_due: fixed(pm_interval)
  repair: lognormal(mean=1 / repair_rate, cv=0.8)
  pm: gamma(mean=1 / pm_completion_rate, cv=0.4)
  rest: uniform(low=0, high=2 / rest_completion_rate)
solver: exact                   # refuse to simulate
optimize:
  maximize: profit
  over: {pm_interval: [1, 40]}
  subject_to: [availability >= 0.9]
