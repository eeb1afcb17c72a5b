"""Attenuation laws, link budget and modulation: pure, vectorised functions."""
