"""Turns result rows into alerts."""
