"""The solvers: a dynamic programme for the longest path, and HiGHS for the linear programmes."""
