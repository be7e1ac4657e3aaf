# Finds the ribosomal RNAs of a chromosome. Debian's barrnap looks for its profiles beside the folder that it runs from.
mkdir bin
cp "$DEBIAN/usr/bin/barrnap" bin
ln -s "$DEBIAN/usr/share/barrnap/db" db
ln -s "$INPUTS/genomes/coli.fna" .
bin/barrnap --threads 1 --outseq rrna.fasta coli.fna > rrna.gff
