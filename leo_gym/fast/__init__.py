"""All that is only about speed: the compiler, explicit vectors, bit masks and threads.

No equation is defined here. The solvers' plain forms are in `leo_gym.algorithms.plain`, and tests hold these to them.
"""
