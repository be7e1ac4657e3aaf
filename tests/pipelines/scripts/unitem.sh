# Finds the marker genes of a genome bin, with the libraries of Pfam and TIGRFAM profiles that UniteM ships.
mkdir bins
cp "$INPUTS/contig/coli.fna" bins
unitem profile out --bin_dirs bins --marker_dir "$INPUTS/markers" --cpus 1
