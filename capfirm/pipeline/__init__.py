"""The steps of a run. Each moves data between the warehouse and the numerical code."""
