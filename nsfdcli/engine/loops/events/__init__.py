"""Thresholds and events, for both time loops.

A step keeps to one side of each threshold. One that ends past a threshold is taken again, cut short
at CUT, until it ends just on it. So the place is found to the scheme's own accuracy, and the state
there has the scheme's guarantees. The lane then settles: it takes its new sides, and fires the
events that are due.
"""
