parameters:
  units: {value: 6, integer: true, min: 1}
  needed: {value: 4, integer: true, min: 1}
  failure_rate: 0.01
  mean_repair: 8
require: [needed <= units]
activities:
  repair: lognormal(mean=mean_repair, cv=0.5)
variables: {failed: 0}
tags: {up: units - failed >= needed}
rules:
  - {name: failure, when: failed < units, rate: "min(needed, units - failed) * failure_rate", set: {failed: failed + 1}}
  - {activity: repair, when: failed > 0, set: {failed: failed - 1}}
measures:
  availability: fraction(up)
  mtsf: mean_time_in(up)
  failed_units: average(failed)
  failures: frequency(failure)
