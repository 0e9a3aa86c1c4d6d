"""Functions of an activity's distribution that measures may call."""

# name: (how many activities it takes, how many numbers follow them)
ACTIVITY_FUNCTIONS = {
    "mean": (1, 0),
    "timer": (1, 0),
    "cdf": (1, 1),
    "survival": (1, 1),
    "cumulative_hazard": (1, 1),
    "mean_hazard": (1, 1),
    "limited_mean": (1, 1),
    "discounted_mean": (1, 2),
    "discounted_cdf": (1, 2),
    "discounted_hazard": (1, 2),
    "renewals": (1, 1),
    "kijima_failures": (1, 2),
    "imperfect_pm_hazard": (1, 3),
    "survival_sum": (1, 1),
    "mean_wait": (1, 1),
    "defect_escapes": (2, 2),
    "defect_time": (2, 2),
    "defect_inspections": (2, 2),
    "voted_pfd": (0, 11),
    "voted_failures": (0, 11),
    "voted_repairs": (0, 11),
}
