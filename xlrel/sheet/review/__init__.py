"""Checks that a sheet means what its analysis assumes: Goal Seek, design factors and empty factors."""
