"""From scored candidates to one answer, with its intervals."""
