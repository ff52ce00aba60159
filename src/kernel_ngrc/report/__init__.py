"""Tables and figures. Nothing that computes a result imports from here."""
