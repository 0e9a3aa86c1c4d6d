# The closed forms of repairable.yaml, with a slip in `repairs` for `check` to find.
parameters: {failure_rate: 0.01, repair_rate: 0.5}
measures:
  availability: repair_rate / (failure_rate + repair_rate)
  repairs: failure_rate
  profit: 100 * availability - 20 * repair_rate
