"""The bundled network and weather."""
