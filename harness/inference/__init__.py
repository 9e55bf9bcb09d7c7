"""From reports to estimates: the paper's estimators and the filter."""
