"""Whether sparse effects can be recovered, and linear programs that do it."""
