"""Maps as rows and columns: edge lists, matrices, adjacency lists, points and TSPLIB."""
