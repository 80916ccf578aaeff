"""Tools that know nothing of reliability: files, formats, and the compiling of kernels."""
