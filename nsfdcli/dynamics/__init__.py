"""What the continuous model does. Nothing here sees a step size."""
