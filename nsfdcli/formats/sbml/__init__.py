"""SBML models, as the data of a spec. libsbml is imported only with these files."""
