"""The immutable network and its readers."""
