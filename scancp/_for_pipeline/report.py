"""The report's page, and each series' panel in it."""

from scancp._plots.report import points_per_series, render_report, series_panel

__all__ = ["points_per_series", "render_report", "series_panel"]
