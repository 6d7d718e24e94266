"""The ways to find the fewest blocks that one part of a threshold's subgraph needs.

A route is a generator function that takes a `Part`. It raises the part's lower bound, or gives the
part a defence, and yields the work that it did after every few milliseconds. That lets routes take
turns. Work is counted, never timed, so the same input always takes the same turns. One unit of work
is about a microsecond.
"""
