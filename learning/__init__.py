"""Learns the trend model of predictions from real epidemics: `make learn`."""
