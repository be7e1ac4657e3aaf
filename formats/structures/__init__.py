"""Files of protein structures, of predicted secondary structure, and of models for MODELLER and CASP.

They may import `io`, the records, `alignments` and `hh`.
"""
