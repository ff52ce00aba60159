"""The door by which all data enter. What has labels is aligned by them, or else is refused.

An argument is parted into trajectories (`panels`). Each becomes a `Table` of numbers with the right
columns (`tables`), and then `Rows` on an even timeline (`rows`). `training` makes a training set of
those, and `requests` what a fitted model is asked.
"""
