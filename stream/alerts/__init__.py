"""Pickles of version 1 name a module in here."""
