"""The contract: what a policy is, what it sees, and what it may answer."""
