"""Published test problems, as raplib problems."""
