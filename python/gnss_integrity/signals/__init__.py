"""Spreading codes, correlation functions and threat models."""
