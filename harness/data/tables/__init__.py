"""From a file or DataFrame to a Table of text, numbers and dates: the one reader."""
