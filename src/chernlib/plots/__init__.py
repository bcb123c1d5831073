"""Figures. Apart from `plot_plane` they read tables only, so restyling one reruns no integral."""
