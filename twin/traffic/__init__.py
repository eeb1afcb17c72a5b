"""Carried traffic, and why traffic is lost."""
