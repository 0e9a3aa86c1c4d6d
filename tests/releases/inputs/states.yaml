name: single-unit
time: continuous              # the default; or discrete
parameters: {shape: 2.5, scale: 1000, pm_interval: 400, p_minor: 0.7, revenue: 100, repair_cost: 900}
activities:
  life: weibull(shape=shape, scale=scale)
  pm_due: fixed(pm_interval)
  pm: fixed(4)
  repair: exponential(mean=12)
  rebuild: uniform(low=40, high=80)
states:                       # the first is the initial state
  running:
    tags: [up]
    transitions:
      life: {to: {repairing: p_minor, rebuilding: otherwise}}
      pm_due: maintaining     # short for {to: maintaining}
  maintaining: {transitions: {pm: running}}
  repairing: {tags: [busy], transitions: {repair: running}}
  rebuilding: {tags: [busy], transitions: {rebuild: running}}
measures:
  availability: fraction(up)
  mtsf: mean_time_in(not busy)
  repairs: frequency(repair)
  profit: revenue * availability - repair_cost * repairs
