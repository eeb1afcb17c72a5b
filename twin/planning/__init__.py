"""Uncertainty sets, covering families and Benders decomposition."""
