"""One run as one HTML file, and the page and figure style that `study` shares."""

from torsoscope.report.run_report import write_report

__all__ = ["write_report"]
