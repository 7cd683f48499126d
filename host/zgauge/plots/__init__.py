"""Plots, a module for each topic. Importing one loads matplotlib, so import them late."""
