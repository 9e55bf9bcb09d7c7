"""The plug-in contract, and how plug-ins are found and loaded."""
