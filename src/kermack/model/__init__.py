"""Distributions, diseases and scenarios: one description for every method."""
