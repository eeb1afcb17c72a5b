"""Live sources of weather, and the archives that fill the history. `registry` lists them."""
