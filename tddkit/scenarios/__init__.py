"""Scenario files: reading one, and simulating what it asks for."""
