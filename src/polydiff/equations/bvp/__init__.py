"""`solve_bvp`, which has its own discretization."""
