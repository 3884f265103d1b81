"""The report: a document of sections, written as HTML and as LaTeX."""
