"""Signals, correlation functions and receiver models, on numpy and scipy alone."""
