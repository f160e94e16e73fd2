"""The query layer that the command line, the API and the console share. It only reads."""
