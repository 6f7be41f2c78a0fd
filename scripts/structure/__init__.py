"""Fit and measure the models of `medley.structure`. Run the modules from scripts/ with `python -m`."""
