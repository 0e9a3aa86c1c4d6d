"""Plants: independent components, joined by logic."""
