name: economic-life
title: Keep repairing a machine, or sell it and buy the same again
description: >-
  The cost is the equivalent annual cost of one ownership: the level payment at the end of each period that has the
  same present value as the price, the running costs and the repairs, less the resale. Running costs fall due at
  the end of each period. Repairs leave the machine as old as it was, and count only if they are given a cost.
parameters:
  price: {value: 250000, min: 0, unit: money, meaning: price of a new machine}
  period: {value: 1, min: 0, unit: time, meaning: the accounting period; usually a year}
  resale_fraction: {value: 0.8, min: 0, max: 1, unit: share, meaning: share of its resale value that it keeps through each period}
  running_cost: {value: 60000, min: 0, unit: money_per_time, meaning: running cost in the first period}
  running_cost_rise: {value: 8000, min: 0, unit: money_per_time, meaning: how much higher the running cost is in each later period}
  discount_rate: {value: 0.1, min: 0, unit: per_time, meaning: interest rate; it compounds once a period}
  replacement_age: {value: 5, min: 0, unit: time, meaning: age at which the machine is replaced}
  failure_cost: {value: 0, min: 0, unit: money, meaning: cost of each minimal repair; 0 if the running cost includes them}
  shape: {value: 2.5, min: 0, meaning: Weibull shape of the life; above 1 it wears out}
  scale: {value: 4, min: 0, unit: time, meaning: Weibull scale of the life}
require: [replacement_age > 0, replacement_age < inf, period > 0, period < inf, discount_rate < inf]
activities:
  life: weibull(shape=shape, scale=scale)
measures:
  cost_rate: {formula: capital_cost + operating_cost + repair_cost, unit: money_per_time, meaning: equivalent annual cost}
  capital_cost:
    formula: (price - resale_value * discount_factor) / annuity
    unit: money_per_time
    meaning: its part for the price less the resale
  # Each difference cancels at a low interest rate, where a series takes over.
  operating_cost:
    formula: >-
      running_cost + running_cost_rise * if(
        discount_rate * replacement_age > 1e-4,
        (1 - replacement_age * discount_factor / annuity) / (discount_rate * period),
        (replacement_age / period - 1) * (1 / 2 - discount_rate * (replacement_age + period) / 12))
    unit: money_per_time
    meaning: its part for running costs
  repair_cost:
    formula: >-
      if(failure_cost > 0,
        failure_cost * discounted_hazard(life, replacement_age, log(1 + discount_rate * period) / period) / annuity, 0)
    unit: money_per_time
    meaning: its part for repairs
  resale_value:
    formula: price * resale_fraction ** (replacement_age / period)
    unit: money
    meaning: what the machine sells for
  discount_factor:
    formula: (1 + discount_rate * period) ** (-replacement_age / period)
    meaning: present value of 1 paid at the replacement
  annuity:
    formula: >-
      if(discount_rate * replacement_age > 1e-6, (1 - discount_factor) / discount_rate,
        replacement_age * (1 - discount_rate * (replacement_age + period) / 2))
    unit: time
    meaning: the ownership's length in present value
