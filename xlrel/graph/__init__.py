"""The expression graph: its nodes and operations, their evaluation on arrays, and equations solved inside it."""
