# Annotates a contig. Debian leaves out Prokka's main databases, so the markers stand for HAMAP, and a hundred of the
# E. coli proteins that it does ship stand for Swiss-Prot.
mkdir -p bin db/hmm db/kingdom/Bacteria db/genus db/cm
cp "$DEBIAN/usr/bin/barrnap" bin
ln -s "$DEBIAN/usr/share/barrnap/db/bac.hmm" db
cp "$INPUTS/checkm_data/hmms/checkm.hmm" db/hmm/markers.hmm
awk '/^>/ && ++n > 100 { exit } { print }' "$DEBIAN/usr/share/prokka/db/genus/Escherichia" > db/kingdom/Bacteria/sprot
export PATH="$PWD/bin:$PATH" PROKKA_DBDIR="$PWD/db" PARALLEL_HOME="$PWD" NCBI="$DEBIAN/etc/ncbi"
export BLAST_USAGE_REPORT=false
hmmpress db/hmm/markers.hmm
makeblastdb -dbtype prot -in db/kingdom/Bacteria/sprot
prokka --cpus 1 --outdir out --prefix coli "$INPUTS/contig/coli.fna"
