"""All that knows the paper. Each figure is one module, with its points, its tables and its drawing."""
