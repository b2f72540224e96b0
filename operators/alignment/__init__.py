"""Puts single readings on one time grid."""
