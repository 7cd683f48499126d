"""Recognising which column holds which quantity."""
