"""The figures. Each takes tables or arrays, and returns a Matplotlib figure."""
