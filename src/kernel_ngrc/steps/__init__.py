"""What each job of the workflow does, between reading its files and writing them."""
