"""The solvers behind `raplib.solve`. Only `genetic`, for teaching, is public."""
