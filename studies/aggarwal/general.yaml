title: Aggarwal's system with every time general
model: server-rest
parameters:
  pm_interval: 0.333333333      # the paper's mean time to PM
  scale: 11.1984652
activities:
  life: weibull(shape=3, scale=scale)
  pm_due: fixed(pm_interval)
  repair: lognormal(mean=1 / repair_rate, cv=0.8)
  pm: gamma(mean=1 / pm_completion_rate, cv=0.4)
  rest: uniform(low=0, high=2 / rest_completion_rate)
optimize:
  maximize: profit
  over: {pm_interval: [1, 40]}
  subject_to: [availability >= 0.9]
