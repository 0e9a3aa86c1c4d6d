"""Scans, roots, polishing and Optuna, for batches of problems. It knows nothing of maintenance."""
