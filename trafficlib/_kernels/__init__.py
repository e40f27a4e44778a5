"""Compiled time-stepping loops."""
