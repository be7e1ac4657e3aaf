# Judges how complete a proteome is, with one hmmsearch for each marker.
ln -s "$INPUTS/lineage" markers_odb10
python "$DEBIAN/usr/bin/busco" --offline --mode proteins --cpu 1 --lineage_dataset ./markers_odb10 \
    --in "$INPUTS/proteome/pylori.faa" --out out
