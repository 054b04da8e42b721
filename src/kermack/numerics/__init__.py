"""Approximation, quadrature, transform inversion and sampling. No epidemiology."""
