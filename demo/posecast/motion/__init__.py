"""The skeleton, its motion, and readers of motion capture."""
