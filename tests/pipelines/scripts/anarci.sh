# Numbers the residues of antibodies and T-cell receptors, and finds their germline genes.
ANARCI --sequence "$INPUTS/scop/domains.fasta" --scheme imgt --assign_germline --ncpu 1 \
    --csv --outfile numbered --outfile_hits hits.txt
