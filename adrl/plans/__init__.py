"""What a defender is told: `facts` works it out, and the other modules word it or lay it out."""
