# A made-up plant, from a table of components. It needs two of three pumps, one of two fans, and the rest.
title: Cooling water
time_unit: hours
currency: EUR

model:
  parameters: {outage_cost: 1500 per hour}   # lost production
  table: cooling-water.csv                   # a row a component, with today's interval
  works_if: strainer and pumps and chiller and fans

optimize:                                    # every component's interval, together
  minimize: cost_rate
  over: {pm_interval: {to: 72 months, step: 1 month}}
  subject_to: [maintenance_cost <= 24000 per year]   # the budget

sensitivity:
  of: cost_rate
  at: optimum
  samples: 256
  vary:
    outage_cost: [1000, 2000]
    chiller.scale: [35000, 55000]
    chiller.repair_duration: [48, 144]
    strainer.scale: [7000, 11000]
    pump_2.scale: [8000, 14000]
