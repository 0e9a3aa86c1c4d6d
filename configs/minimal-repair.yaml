# Repairs get the machine running but leave it as worn as it was; only an overhaul renews it.
title: Compressor overhaul
model: minimal-repair         # `reloptim models minimal-repair` lists its parameters and activities
time_unit: days
currency: EUR

parameters: {shape: 2.2, scale: 300, pm_interval: 365, pm_cost: 24000, failure_cost: 3500}

optimize:
  minimize: cost_rate
  over: {pm_interval: [30, 3650]}
  subject_to: [failures <= 3 per year]

break_even:
  - {vary: failure_cost, within: [500, 20000], where: cost_rate = 80, reoptimize: true}

sensitivity: {of: cost_rate, at: optimum}   # each input that matters varies by ±20%

uncertainty: {vary: {shape: [1.9, 2.5], scale: 10%}, probability: 0.9}
