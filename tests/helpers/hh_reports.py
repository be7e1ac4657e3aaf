"""Whole HHR files from their records."""

from hmmer_mpi.formats.hh import hhr


def format_report(report, width=80):
    alignments = (hhr.format_alignment(alignment, width) for alignment in report.alignments)
    return "".join(hhr.assemble_report(report.header, map(hhr.format_summary_row, report.summary), alignments))
