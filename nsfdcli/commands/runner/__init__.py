"""What every command that computes has in common."""
