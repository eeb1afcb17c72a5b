"""Plans compared and re-planning policies replayed on recorded weather."""
