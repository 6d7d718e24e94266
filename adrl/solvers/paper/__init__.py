"""The paper's methods for a pure defence, in which each edge is either blocked or kept."""
