"""What `Auto` and the default rows put right in a dirty series. `repair` is the way in."""
