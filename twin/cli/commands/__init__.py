"""One module per command. Each imports heavy libraries inside run, so help is quick."""
