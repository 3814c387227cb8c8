"""Planners and controllers: arrays in, arrays out, all per unit of the generation rating."""
