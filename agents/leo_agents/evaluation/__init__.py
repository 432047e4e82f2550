"""Running policies fairly, and reporting on them."""
