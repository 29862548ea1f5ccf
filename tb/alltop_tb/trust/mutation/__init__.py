"""The machinery of `make mutate`. `planting` must get to the RTL before any import does."""
