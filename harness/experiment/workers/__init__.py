"""Running jobs in processes that a policy can hang or kill without harm to the rest."""
