"""Everything that fits the models in medley/models. docs/training.md gives the order."""
