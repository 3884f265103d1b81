"""The search for equilibria, and its checks."""
