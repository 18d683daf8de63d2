"""The folder of a run: its lock, its journal and the files that it delivers."""
