"""Models in groups: from the spec to a model by group, and from that to one written out."""
