"""Tree decompositions, and the bag matrices that TDCycle and the environments carry up them."""
