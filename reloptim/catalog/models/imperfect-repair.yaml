name: imperfect-repair
title: Overhaul at set intervals, with repairs in between that restore only in part
description: >-
  Each repair takes away a share of the age gained since the repair before it (Kijima's first model), so the unit
  grows older more slowly than the clock. Only the overhaul makes it new. Age and the interval count running time,
  so both stop during a repair.
parameters:
  shape: {value: 2.5, min: 0, meaning: Weibull shape of the life; above 1 it wears out}
  scale: {value: 1000, min: 0, unit: time, meaning: Weibull scale of the life}
  restoration_factor: {value: 0.5, min: 0, max: 1, meaning: what a repair restores; 1 is as good as new and 0 as bad as old}
  pm_interval: {value: 2000, min: 0, unit: time, meaning: running time between overhauls; inf means never}
  pm_cost: {value: 5, min: 0, unit: money, meaning: cost of each overhaul}
  failure_cost: {value: 1, min: 0, unit: money, meaning: cost of each repair}
  pm_duration: {value: 0, min: 0, unit: time, meaning: time that an overhaul takes}
  repair_duration: {value: 0, min: 0, unit: time, meaning: time that a repair takes}
  downtime_cost: {value: 0, min: 0, unit: money_per_time, meaning: cost of time spent down}
  revenue: {value: 0, unit: money_per_time, meaning: revenue while the unit is up}
require: [pm_interval > 0]
activities:
  life: weibull(shape=shape, scale=scale)
  pm_due: fixed(pm_interval)
  pm: fixed(pm_duration)
  repair: fixed(repair_duration)
states:
  running:
    meaning: the unit runs
    tags: [up]
    transitions:
      life: {to: repairing, keep_gained_age: 1 - restoration_factor}
      pm_due: maintaining
  maintaining:
    meaning: an overhaul is under way
    transitions: {pm: running}
  repairing:
    meaning: the unit is being repaired
    tags: [failed]
    paused: [life, pm_due]
    transitions: {repair: running}
measures:
  cost_rate:
    formula: pm_cost * pms + failure_cost * failures + downtime_cost * downtime
    unit: money_per_time
    meaning: long-run cost
  availability: {formula: fraction(up), unit: share, meaning: share of time up}
  profit: {formula: revenue * availability - cost_rate, unit: money_per_time, meaning: long-run profit}
  mtsf: {formula: mean_time_in(not failed), unit: time, meaning: mean time to the first failure}
  pms: {formula: frequency(pm_due), unit: per_time, meaning: overhauls}
  failures: {formula: frequency(life), unit: per_time, meaning: failures}
  downtime: {formula: fraction(not up), unit: share, meaning: share of time down}
# failure_intensity and down_per_up are per unit of running time. With no overhaul the virtual age grows
# without bound unless repairs are perfect, and the tests below take the limits.
closed_forms:
  interval: timer(pm_due)
  p_planned: if(interval < inf, survival(life, interval), 0)
  mtsf: (limited_mean(life, interval) + p_planned * mean(pm)) / cdf(life, interval)
  final_intensity: if(restoration_factor < 1, mean_hazard(life, inf), 1 / mean(life))
  failure_intensity: if(interval < inf, kijima_failures(life, interval, restoration_factor) / interval, final_intensity)
  down_per_up: mean(pm) / interval + if(mean(repair) > 0, failure_intensity * mean(repair), 0)
  availability: 1 / (1 + down_per_up)
  downtime: 1 / (1 + 1 / down_per_up)
  pms: availability / interval
  failures: if(failure_intensity < inf, availability * failure_intensity, 1 / mean(repair))
  cost_rate: pm_cost * pms + if(failure_cost > 0, failure_cost * failures, 0) + downtime_cost * downtime
