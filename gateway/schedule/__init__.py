"""The schedulers: from a `Problem` to a `Plan`, with no I/O. docs/scheduler.md has the method.

The words that this package uses throughout:

- An *option* is a node at a level. A *cover* is a set of options that meets every target's *need*,
  which is how many nodes must cover it. A node that is awake in a cover has a *duty* there.
- A node's *price* is the hours of life that one more mAh in it would add. An option's *weight* is
  price times draw, and the search looks for *light* covers.
- A target's *worth* is its dual value: how much of a cover's weight is owed to that target.
- A *stage* is a stretch of the life. Where sleep draws charge, a node pays for it only until it
  *retires*, after the stage of its last duty.
- With priorities, the *top rung* is every need, and the *bottom rung* one watcher for each of the
  most vital targets.

Arrays are indexed by the things that their comments name: "by level and node" is `[level, node]`.
A `cell` is an index into such an array once flattened. Where each item of a list is expanded into
several rows, `place` holds each row's index in that list.
"""
