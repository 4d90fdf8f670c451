"""What `refine` and `fill_holes` return, and the questions that those results answer."""
