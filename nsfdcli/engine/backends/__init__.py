"""One way to run each kind of model. `Simulator` chooses among them."""
