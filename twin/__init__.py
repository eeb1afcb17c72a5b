"""A streaming digital twin for free-space-optics mesh networks."""

__version__ = "1.0.0"
