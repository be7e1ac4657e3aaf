# Annotates a contig. Debian leaves out Prokka's main databases, so the markers stand for HAMAP, and a hundred of the
# E. coli proteins that it does ship stand for Swiss-Prot.
mkdir -p bin db/hmm db/kingdom/Bacteria db/genus db/cm
cp "$DEBIAN/usr/bin/barrnap" bin
ln -s "$DEBIAN/usr/share/barrnap/db/bac.hmm" db
cp "$INPUTS/checkm_data/hmms/checkm.hmm" db/hmm/markers.hmm
awk '/^>/ && ++n > 100 { exit } { print }' "$DEBIAN/usr/share/prokka/db/genus/Escherichia" > db/kingdom/Bacteria/sprot
for kingdom in Archaea Bacteria Viruses; do  # Prokka's setup presses these, though it does not search them here
    awk '{ print } /^\/\// && ++n == 2 { exit }' "$DEBIAN/usr/share/prokka/db/cm/$kingdom" > "db/cm/$kingdom"
done
export PATH="$PWD/bin:$DEBIAN/usr/lib/infernal:$PATH" PROKKA_DBDIR="$PWD/db"
export PARALLEL_HOME="$PWD" NCBI="$DEBIAN/etc/ncbi" BLAST_USAGE_REPORT=false
prokka --setupdb
prokka --cpus 1 --outdir out --prefix coli "$INPUTS/contig/coli.fna"
