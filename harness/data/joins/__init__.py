"""From a table's rows to the region's counties: the one place where tables are joined."""
