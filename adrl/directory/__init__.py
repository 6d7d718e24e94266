"""Active Directory data: what was collected, and the game that a policy makes of it."""
