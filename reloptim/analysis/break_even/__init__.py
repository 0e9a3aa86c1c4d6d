"""Where a measure reaches a target, or two policies tie."""
