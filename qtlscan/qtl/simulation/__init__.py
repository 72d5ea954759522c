"""Simulated crosses and traits, and the power to find an effect in them."""
