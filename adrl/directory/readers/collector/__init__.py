"""What SharpHound and its kin write: records of objects, whose fields imply the edges."""
