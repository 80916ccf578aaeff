"""Problems, designs and results as people see them: in print, in a notebook, or in LaTeX."""
