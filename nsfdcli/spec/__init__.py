"""YAML to validated objects, with errors that point at the line."""
