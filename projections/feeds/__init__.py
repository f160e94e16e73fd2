"""Findings about the feeds that bring the facts."""
