"""What all tasks share: seeding, forks, infos, pictures, and the vector and multi-agent envs. It knows no task."""
