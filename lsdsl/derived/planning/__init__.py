"""From a graph to stages: like terms that one loop computes, and the tables that it reads."""
