"""Weather in, degradation states out."""
