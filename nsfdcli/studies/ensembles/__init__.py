"""Many runs of one spec: `sweep` and `sensitivity`."""
