# What the page offers to start from. Each study gives no parameter, so all show as example values until typed over.
service:
  question: How often should I service or replace it?
  when: The part is as good as new after the work, and after a failure too. Bearings, seals, belts.
  study: |
    model: age-replacement
    time_unit: hours
    optimize: {minimize: cost_rate}
    sensitivity: {of: cost_rate, at: optimum}
    uncertainty: {}
overhaul:
  question: How often should I overhaul it?
  when: Repairs keep the machine going, but only an overhaul renews it. Engines, compressors.
  study: |
    model: imperfect-repair
    time_unit: hours
    optimize: {minimize: cost_rate}
    sensitivity: {of: cost_rate, at: optimum, samples: 256}
    uncertainty: {}
inspect:
  question: How often should I inspect it?
  when: A defect shows some time before it becomes a failure. Vibration rounds, oil samples, cracks.
  study: |
    model: delay-time
    time_unit: days
    optimize: {minimize: cost_rate}
    sensitivity: {of: cost_rate, at: optimum, samples: 256}
    uncertainty: {}
proof-test:
  question: How often should I proof-test it?
  when: A safety function whose failure stays hidden until it is tested. Trips, voted sensors.
  study: |
    model: proof-test
    time_unit: hours
    optimize:
      maximize: inspection_interval
      over: {inspection_interval: {from: 1 month, to: 10 years, step: 1 month}}
      subject_to: [pfd <= 0.001]
    sensitivity: {of: pfd, at: optimum, samples: 256}
fleet:
  question: What is the plan for my fleet?
  when: A table with a row for each asset, with its life and costs. Get each interval and the savings.
  is_fleet: true
  study: |
    model: age-replacement
    time_unit: hours
    optimize: {minimize: cost_rate}
