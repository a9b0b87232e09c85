"""The report's page, and each series' panel in it."""

from scancp._plots.report import blank_panel, draws_the_quiet, points_per_series, render_report, series_panel

__all__ = ["blank_panel", "draws_the_quiet", "points_per_series", "render_report", "series_panel"]
