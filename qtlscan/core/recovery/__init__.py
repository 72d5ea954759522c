"""Whether sparse effects can be recovered, and convex programs that do it."""
