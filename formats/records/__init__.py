"""The records that readers fill and searches pass around: alphabets, digital sequences and hits.

They import no reader and no writer.
"""
