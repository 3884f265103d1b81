"""The fixed loops. Their text is joined to a model's generated blocks and compiled with them.

Imports from this package are dropped from that text, because everything then shares one namespace.
So no two loops that are joined may define the same name, even a private one, or one of `generated`.
"""
