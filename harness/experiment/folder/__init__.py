"""The run folder: its manifest, its copy of the region, and finished work."""
