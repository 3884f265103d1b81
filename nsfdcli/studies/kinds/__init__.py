"""What differs between kinds of model, as the studies see it. `kind.py` has the interface."""
