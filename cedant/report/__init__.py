"""What people read of a result: the terminal summary, the page and the workbook."""

from cedant.report.build import build_report
from cedant.report.markdown import headline_markdown
from cedant.report.terminal import print_summary

__all__ = ["build_report", "headline_markdown", "print_summary"]
