"""A model written as SBML, and an SBML model written as a spec."""
