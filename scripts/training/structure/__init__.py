"""Fit the models of `medley.structure`."""
