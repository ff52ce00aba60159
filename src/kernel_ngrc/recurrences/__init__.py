"""Compiled feature maps. Each is a `Basis`: it takes one input a step and returns its features."""
