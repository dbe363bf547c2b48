"""Starting a plugin package from a template."""
