"""Experiments on a model. They return numbers and print nothing."""
