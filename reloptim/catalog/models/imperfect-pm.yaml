name: imperfect-pm
title: Service at set intervals, which restores only in part, and replace after so many
description: >-
  Each PM takes away a share of all the unit's age. In place of every so many, the unit is replaced. A repair in
  between leaves it as old as it was. Age and the interval count running time. Simulation and curves over time
  need durations of zero.
parameters:
  shape: {value: 2.5, min: 0, meaning: Weibull shape of the life; above 1 it wears out}
  scale: {value: 1000, min: 0, unit: time, meaning: Weibull scale of the life}
  restoration_factor: {value: 0.5, min: 0, max: 1, meaning: share of the age that a PM takes away}
  pm_interval: {value: 600, min: 0, unit: time, meaning: running time between planned stops; inf means never}
  periods: {value: 4, min: 1, integer: true, unit: count, meaning: intervals from one replacement to the next}
  pm_cost: {value: 1, min: 0, unit: money, meaning: cost of each PM}
  replacement_cost: {value: 5, min: 0, unit: money, meaning: cost of each replacement}
  failure_cost: {value: 2, min: 0, unit: money, meaning: cost of each minimal repair}
  pm_duration: {value: 0, min: 0, unit: time, meaning: mean time that a PM takes}
  replacement_duration: {value: 0, min: 0, unit: time, meaning: mean time that a replacement takes}
  repair_duration: {value: 0, min: 0, unit: time, meaning: mean time that a minimal repair takes}
  downtime_cost: {value: 0, min: 0, unit: money_per_time, meaning: cost of time spent down}
  revenue: {value: 0, unit: money_per_time, meaning: revenue while the unit is up}
require: [pm_interval > 0]
states_require: [pm_duration == 0, replacement_duration == 0, repair_duration == 0]
activities:
  life: weibull(shape=shape, scale=scale)
  pm_due: fixed(pm_interval)
variables: {period: 1}
tags: {up: period > 0}
rules:
  - {activity: life, keep_age: true}
  - name: service
    activity: pm_due
    when: period < periods
    set: {period: period + 1}
    keep_age: {life: 1 - restoration_factor}
  - {name: replacement, activity: pm_due, when: period == periods, set: {period: 1}, restart: [life]}
measures:
  cost_rate:
    formula: pm_cost * pms + replacement_cost * replacements + failure_cost * failures + downtime_cost * downtime
    unit: money_per_time
    meaning: long-run cost
  availability: {formula: fraction(up), unit: share, meaning: share of time up}
  profit: {formula: revenue * availability - cost_rate, unit: money_per_time, meaning: long-run profit}
  pms: {formula: frequency(service), unit: per_time, meaning: PMs}
  replacements: {formula: frequency(replacement), unit: per_time, meaning: replacements}
  failures: {formula: frequency(life), unit: per_time, meaning: failures}
  downtime: {formula: fraction(not up), unit: share, meaning: share of time down}
# failure_intensity and down_per_up are per unit of running time.
closed_forms:
  interval: timer(pm_due)
  failure_intensity: imperfect_pm_hazard(life, interval, restoration_factor, periods)
  down_per_up: >-
    (pm_duration * (1 - 1 / periods) + replacement_duration / periods) / interval
    + if(repair_duration > 0, failure_intensity * repair_duration, 0)
  availability: 1 / (1 + down_per_up)
  downtime: 1 / (1 + 1 / down_per_up)
  pms: availability * (1 - 1 / periods) / interval
  replacements: availability / periods / interval
  failures: if(failure_intensity < inf, availability * failure_intensity, 1 / repair_duration)
  cost_rate: >-
    pm_cost * pms + replacement_cost * replacements + if(failure_cost > 0, failure_cost * failures, 0)
    + downtime_cost * downtime
