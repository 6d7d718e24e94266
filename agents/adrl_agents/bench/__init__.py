"""The parts of `adrl bench`: jobs, the processes that run them, their results and the leaderboard.

A job is one agent on one problem with one seed.
"""
