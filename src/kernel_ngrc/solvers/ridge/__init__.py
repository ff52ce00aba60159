"""Ridge regression for many ridges at once. No inverse and no normal equations are ever formed."""
