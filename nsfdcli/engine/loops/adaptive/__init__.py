"""The loop of adaptive steps, in which each member has a clock of its own.

Members side by side make one attempt each in every round. The blocks read t and h from slots, and
`book` has a column for each lane, with how far its member has come.
"""
