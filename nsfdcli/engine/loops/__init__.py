"""The fixed loops. `engine/compiler` translates them, joined to a model's generated blocks.

They are written in a small part of Python:

- A parameter is a `bool`, an `int` or a `float`. With any other annotation it is a contiguous
  array, which overlaps no other argument. A variable keeps the type of its first value.
- There are `if`, `while`, `for` over a `range` with a constant stride, and calls of other loops.
- There are `+ - * / ** % &`, comparisons, `and`, `or`, `not`, and `abs int len max min`. Both sides
  of `a if c else b` are computed.
- An array has `shape`, elements and rows, and its last index may be a slice. No index is checked,
  and none may be negative.
"""
