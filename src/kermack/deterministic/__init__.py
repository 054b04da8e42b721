"""The deterministic phase: the age-of-infection equations."""
