name: hidden-failure
title: Proof tests for a failure that nobody would otherwise see
description: >-
  The unit is down from its failure until a test finds it and a repair makes it as good as new. Each test finds
  a failure with the same chance, independently. A test that finds nothing ends with a routine service, at
  pm_cost, which leaves the unit's age as it is. The unit is down and does not age during a test, and the
  interval runs from the end of the last test or repair. Set downtime_cost or revenue, or ask for an
  availability: otherwise a failed unit costs nothing and it is cheapest never to test. For a voted safety group, such
  as 2oo3, with common cause and its SIL, use proof-test.
parameters:
  shape: {value: 2.5, min: 0, meaning: Weibull shape of the life; above 1 it wears out}
  scale: {value: 1000, min: 0, unit: time, meaning: Weibull scale of the life}
  inspection_interval: {value: 100, min: 0, unit: time, meaning: time between tests; inf means never}
  p_detection: {value: 1, min: 0, max: 1, unit: share, meaning: chance that a test finds a failure}
  inspection_cost: {value: 0.1, min: 0, unit: money, meaning: cost of each test}
  pm_cost: {value: 0, min: 0, unit: money, meaning: cost of the service after a test that finds nothing}
  failure_cost: {value: 5, min: 0, unit: money, meaning: cost of repairing a failure once it is found}
  inspection_duration: {value: 0, min: 0, unit: time, meaning: time that a test takes}
  repair_duration: {value: 0, min: 0, unit: time, meaning: time that a repair takes}
  downtime_cost: {value: 0, min: 0, unit: money_per_time, meaning: cost of time spent down}
  revenue: {value: 0, unit: money_per_time, meaning: revenue while the unit is up}
require: [inspection_interval > 0]
activities:
  life: weibull(shape=shape, scale=scale)
  inspection_due: fixed(inspection_interval)
  inspection: fixed(inspection_duration)
  repair: fixed(repair_duration)
states:
  running:
    meaning: the unit works
    tags: [up]
    transitions: {life: failed_unseen, inspection_due: testing}
  testing:
    meaning: a working unit is being tested
    paused: [life]
    transitions: {inspection: running}
  failed_unseen:
    meaning: the unit has failed and nobody knows
    tags: [failed]
    transitions: {inspection_due: testing_failed}
  testing_failed:
    meaning: a failed unit is being tested
    tags: [failed]
    transitions:
      inspection: {to: {repairing: p_detection, failed_unseen: otherwise}}
  repairing:
    meaning: the failure has been found and is being repaired
    tags: [failed]
    transitions: {repair: running}
measures:
  cost_rate:
    formula: >-
      inspection_cost * inspections + pm_cost * pms + failure_cost * failures + downtime_cost * downtime
    unit: money_per_time
    meaning: long-run cost
  availability: {formula: fraction(up), unit: share, meaning: share of time up}
  profit: {formula: revenue * availability - cost_rate, unit: money_per_time, meaning: long-run profit}
  mtsf: {formula: mean_time_in(not failed), unit: time, meaning: mean time to the first failure}
  inspections: {formula: frequency(inspection), unit: per_time, meaning: tests}
  pms: {formula: inspections - failures, unit: per_time, meaning: services after tests that find nothing}
  failures: {formula: entries(repairing), unit: per_time, meaning: failures found}
  downtime: {formula: fraction(not up), unit: share, meaning: share of time down}
# A cycle runs from one new unit to the next. It never ends if the unit never fails, or if no test can find
# the failure.
closed_forms:
  interval: timer(inspection_due)
  passed_tests: survival_sum(life, interval)
  missed_tests: (1 - p_detection) / p_detection
  cycle_tests: passed_tests + missed_tests + 1
  cycle_down: >-
    mean_wait(life, interval) + if(missed_tests > 0, missed_tests * interval, 0)
    + if(mean(inspection) > 0, cycle_tests * mean(inspection), 0) + mean(repair)
  down_per_up: if(mean(life) < inf, cycle_down / mean(life), mean(inspection) / interval)
  availability: 1 / (1 + down_per_up)
  downtime: 1 / (1 + 1 / down_per_up)
  inspections: 1 / (interval + mean(inspection) + mean(repair) / cycle_tests)
  failures: inspections / cycle_tests
  pms: inspections / (1 + 1 / (passed_tests + missed_tests))
  mtsf: mean(life) + if(mean(inspection) > 0, passed_tests * mean(inspection), 0)
