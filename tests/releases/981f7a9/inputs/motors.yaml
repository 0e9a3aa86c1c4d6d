model: age-replacement
time_unit: hours
parameters: {shape: 2.5, pm_cost: 400, pm_duration: 4}
optimize:
  minimize: cost_rate
  over: {pm_interval: [0.01 * scale, 10 * scale]}   # each asset gets a range to suit its life
