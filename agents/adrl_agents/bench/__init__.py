"""`adrl bench`: jobs, the processes that run them, their store, and the leaderboard."""
