name: k-out-of-n
title: Identical units of which some number must work, with spares, repair crews and PM
description: >-
  The system is up while `needed` of its `needed + spares` units are in working order. Up to `needed`
  units run; the others stand by and age at `dormancy` times the pace (1 is hot, 0 is cold). Units keep
  running while the system is down. A sound unit fails at `failure_rate`, and wears at `wear_rate`; a worn
  one fails at `worn_failure_rate`. The running units are taken evenly from the sound and the worn.
  PM falls due for each unit at `pm_rate`. It is skipped unless a crew is free and the system can spare
  the unit. A PM or a repair leaves the unit sound, and a PM once begun keeps its crew.
  With `wear_rate` and `pm_rate` at 0 this is the textbook k-out-of-n system. Failures are seen at once:
  for a safety group whose failures stay hidden until it is tested, use proof-test.
parameters:
  needed: {value: 3, min: 1, integer: true, unit: count, symbol: k, meaning: units that must work}
  spares: {value: 2, min: 0, integer: true, unit: count, symbol: n − k, meaning: units beyond those needed}
  crews: {value: 2, min: 1, integer: true, unit: count, symbol: r, meaning: crews for repairs and PM}
  dormancy: {value: 0.1, min: 0, max: 1, unit: share, meaning: "pace at which a spare ages: 1 hot, 0 cold"}
  failure_rate: {value: 0.002, min: 0, unit: per_time, symbol: λ, meaning: failure rate of a sound unit}
  wear_rate: {value: 0.02, min: 0, unit: per_time, meaning: rate at which a sound unit becomes worn}
  worn_failure_rate: {value: 0.05, min: 0, unit: per_time, meaning: failure rate of a worn unit}
  pm_rate: {value: 0.05, min: 0, unit: per_time, meaning: rate at which PM falls due for each unit}
  repair_rate: {value: 0.1, min: 0, unit: per_time, symbol: μ, meaning: speed of one crew's repair}
  pm_completion_rate: {value: 1, min: 0, unit: per_time, meaning: speed of one crew's PM work}
  revenue: {value: 5000, unit: money_per_time, meaning: revenue while the system is up}
  spare_cost: {value: 60, unit: money_per_time, meaning: cost of owning each spare}
  crew_cost: {value: 50, unit: money_per_time, meaning: cost of keeping each crew}
  repair_cost: {value: 4000, unit: money, meaning: cost of each repair}
  pm_cost: {value: 200, unit: money, meaning: cost of each PM}
variables: {failed: 0, worn: 0, in_pm: 0}
tags:
  working: needed + spares - failed - in_pm
  up: working >= needed
  running: min(working, needed)
  repairing: min(failed, crews - in_pm)
  pm_possible: working > needed and failed + in_pm < crews
rules:
  - name: wear
    when: worn < working
    rate: wear_rate * (working - worn) * (running + dormancy * (working - running)) / working
    set: {worn: worn + 1}
  - name: failure
    when: worn < working
    rate: failure_rate * (working - worn) * (running + dormancy * (working - running)) / working
    set: {failed: failed + 1}
  - name: failure
    when: worn > 0
    rate: worn_failure_rate * worn * (running + dormancy * (working - running)) / working
    set: {failed: failed + 1, worn: worn - 1}
  - name: pm_due
    when: pm_possible and worn < working
    rate: pm_rate * (working - worn)
    set: {in_pm: in_pm + 1}
  - name: pm_due
    when: pm_possible and worn > 0
    rate: pm_rate * worn
    set: {in_pm: in_pm + 1, worn: worn - 1}
  - {name: repair, when: repairing > 0, rate: repair_rate * repairing, set: {failed: failed - 1}}
  - {name: pm, when: in_pm > 0, rate: pm_completion_rate * in_pm, set: {in_pm: in_pm - 1}}
measures:
  mtsf: {formula: mean_time_in(up), unit: time, symbol: MTSF, meaning: mean time to system failure}
  availability: {formula: fraction(up), unit: share, meaning: share of time up}
  unavailability: {formula: fraction(not up), unit: share, meaning: share of time down}
  system_failures: {formula: entries(not up), unit: per_time, meaning: times that the system goes down}
  failed_units: {formula: average(failed), unit: count, meaning: mean number of failed units}
  busy_repair: {formula: average(repairing) / crews, unit: share, meaning: share of a crew's time on repairs}
  busy_pm: {formula: average(in_pm) / crews, unit: share, meaning: share of a crew's time on PM}
  repairs: {formula: frequency(repair), unit: per_time, meaning: repairs completed}
  pms: {formula: frequency(pm), unit: per_time, meaning: PMs completed}
  profit:
    formula: >-
      revenue * availability - spare_cost * spares - crew_cost * crews
      - repair_cost * repairs - pm_cost * pms
    unit: money_per_time
    meaning: long-run profit
