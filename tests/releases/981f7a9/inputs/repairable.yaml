parameters: {failure_rate: 0.01, repair_rate: 0.5}
activities: {life: exponential(rate=failure_rate), repair: exponential(rate=repair_rate)}
states:
  running: {tags: [up], transitions: {life: failed}}
  failed: {transitions: {repair: running}}
measures:
  availability: fraction(up)
  repairs: frequency(repair)
  profit: 100 * availability - 20 * repair_rate
