"""Predictions scored on real series that their trend model never saw: `make backtest`."""
