name: proof-test
title: Proof tests of a voted safety group, such as 1oo2 or 2oo3
description: >-
  The group works while `needed` of its `units` do. A unit's dangerous failure is found at once by diagnostics, or
  by its next proof test, or only by the next overhaul. A common cause fails every working unit. Each found failure
  has its own repair, whose time is exponential. Tests take no time. Staggered tests are spread evenly over the
  interval. An overhaul tests all the units fully, and the schedule of tests starts again from it. The SIL band is
  for low demand, and goes by the PFD alone: the standard also limits the architecture.
reference: IEC 61508-6, annex B, for pfd_iec
parameters:
  needed: {value: 1, min: 1, integer: true, unit: count, symbol: M, meaning: units that must work}
  units: {value: 2, min: 1, max: 8, integer: true, unit: count, symbol: N, meaning: units in the group}
  failure_rate: {value: 5e-6, min: 0, unit: per_time, meaning: rate of dangerous failures of one unit}
  diagnostic_coverage: {value: 0, min: 0, max: 1, unit: share, meaning: share of those that diagnostics find at once}
  common_cause: {value: 0.1, min: 0, max: 1, unit: share, symbol: β, meaning: share of undetected failures that strike all units}
  common_cause_detected: {value: 0.05, min: 0, max: 1, unit: share, meaning: share of detected failures that strike all units}
  test_coverage: {value: 1, min: 0, max: 1, unit: share, meaning: share of undetected failures that a proof test finds}
  inspection_interval: {value: 8760, min: 0, unit: time, meaning: time between proof tests of a unit; inf means never}
  overhaul_interval: {value: inf, min: 0, unit: time, meaning: "time between overhauls, which find what tests miss"}
  repair_duration: {value: 0, min: 0, unit: time, meaning: mean time to repair a failure once it is found}
  staggered: {value: 0, min: 0, max: 1, integer: true, meaning: "1 if the units are tested in turn, 0 if together"}
  inspection_cost: {value: 1, min: 0, unit: money, meaning: cost of testing every unit once}
  overhaul_cost: {value: 0, min: 0, unit: money, meaning: cost of each overhaul beyond that of a test}
  failure_cost: {value: 0, min: 0, unit: money, meaning: cost of repairing one unit}
  downtime_cost: {value: 0, min: 0, unit: money_per_time, meaning: expected loss while there is no protection}
  revenue: {value: 0, unit: money_per_time, meaning: revenue while the group works}
require:
  - needed <= units
  - inspection_interval > 0 and overhaul_interval > 0
  - failure_rate < inf and repair_duration < inf
  - test_coverage == 1 or overhaul_interval < inf
measures:
  pfd:
    formula: >-
      if(test_span == inf, 1, voted_pfd(needed, units, staggered, failure_rate, diagnostic_coverage, common_cause,
      common_cause_detected, test_coverage, inspection_interval, overhaul_interval, repair_duration))
    unit: share
    symbol: PFD
    meaning: average probability of failure on demand
  # The standard has no term for staggered tests, and is meant for a small rate × interval.
  pfd_iec:
    formula: >-
      min(1, if(test_span == inf, 1, if(needed == units, units * failure_rate * (test_span / 2 + repair_duration),
        failure_rate * ((1 - diagnostic_coverage) * common_cause * repair_duration + common_cause * test_span / 2
          + diagnostic_coverage * common_cause_detected * repair_duration)
        + gamma(units + 1) / gamma(needed)
          * (failure_rate * (1 - common_cause + diagnostic_coverage * (common_cause - common_cause_detected)))
            ** (units - needed + 1)
          * (test_span / 2 + repair_duration) * (test_span / 3 + repair_duration)
          * (test_span / 4 + repair_duration) ** (units - needed > 1)
          * (test_span / 5 + repair_duration) ** (units - needed > 2)
          * (test_span / 6 + repair_duration) ** (units - needed > 3)
          * (test_span / 7 + repair_duration) ** (units - needed > 4)
          * (test_span / 8 + repair_duration) ** (units - needed > 5)
          * (test_span / 9 + repair_duration) ** (units - needed > 6))))
    unit: share
    meaning: PFD by the formula of IEC 61508-6
  test_span:
    formula: >-
      if(diagnostic_coverage < 1 and failure_rate > 0, (1 - diagnostic_coverage) * if(test_coverage < 1,
        test_coverage * min(inspection_interval, overhaul_interval) + (1 - test_coverage) * overhaul_interval,
        min(inspection_interval, overhaul_interval)), 0)
    unit: time
    meaning: interval at which a failure is looked for, on average over its kinds
  sil:
    formula: (pfd < 0.1) + (pfd < 0.01) + (pfd < 0.001) + (pfd < 0.0001)
    unit: count
    meaning: SIL band of the PFD; 0 is none
  sil_iec:
    formula: (pfd_iec < 0.1) + (pfd_iec < 0.01) + (pfd_iec < 0.001) + (pfd_iec < 0.0001)
    unit: count
    meaning: SIL band by the formula of IEC 61508-6
  availability: {formula: 1 - pfd, unit: share, meaning: share of time that the group works}
  cost_rate:
    formula: >-
      inspection_cost * inspections + overhaul_cost / overhaul_interval + failure_cost * repairs + downtime_cost * pfd
    unit: money_per_time
    meaning: long-run cost
  profit: {formula: revenue * availability - cost_rate, unit: money_per_time, meaning: long-run profit}
  inspections: {formula: 1 / inspection_interval, unit: per_time, meaning: proof tests of each unit}
  failures:
    formula: >-
      if(test_span == inf, 0, voted_failures(needed, units, staggered, failure_rate, diagnostic_coverage, common_cause,
      common_cause_detected, test_coverage, inspection_interval, overhaul_interval, repair_duration))
    unit: per_time
    meaning: dangerous failures of the group
  repairs:
    formula: >-
      if(test_span == inf, 0, voted_repairs(needed, units, staggered, failure_rate, diagnostic_coverage, common_cause,
      common_cause_detected, test_coverage, inspection_interval, overhaul_interval, repair_duration))
    unit: per_time
    meaning: repairs of units
