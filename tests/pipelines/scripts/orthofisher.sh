# Takes the single-copy orthologs of each marker out of a proteome.
ln -s "$INPUTS/proteome/pylori.faa" .
echo pylori.faa > proteomes.txt
ls "$INPUTS"/lineage/hmms/*.hmm > profiles.txt
orthofisher -f proteomes.txt -m profiles.txt -o out
