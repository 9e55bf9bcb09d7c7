import helpers

from harness import share


def squared(view):
    return share(view, view.reports[-3:].sum(axis=0) ** helpers.POWER)
