"""Compartments, flows, memory and space. The built-in models are YAML files."""
