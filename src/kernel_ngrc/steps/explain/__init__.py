"""The steps that ask a model about its system."""
