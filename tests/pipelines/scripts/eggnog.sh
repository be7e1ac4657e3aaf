# Annotates a proteome with a library of profiles. Then converts it, as eggNOG-mapper does before it realigns to Pfam.
cp "$INPUTS/markers/pfam.hmm" "$INPUTS/proteome/pylori.faa" .
hmmpress pfam.hmm
hmm_mapper.py -i pylori.faa --database pfam.hmm --cpu 1 --cut_ga --no_file_comments --output pylori
python -c 'from eggnogmapper.annotation.pfam import pfam; assert pfam.create_fasta_hmmpgmd_db("pylori.faa")'
sed -i '1s/ [A-Z].*//' pylori.faa.seqdb  # its first line ends with the time of the run
