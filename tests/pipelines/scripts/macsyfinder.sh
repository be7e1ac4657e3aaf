# Finds an operon among the proteins of a genome. MacSyFinder writes an index beside them, so they are copied.
cp "$INPUTS/proteome/pylori.faa" .
macsyfinder --models-dir "$INPUTS/macsy_models" --models operons spc --db-type ordered_replicon \
    --sequence-db pylori.faa --worker 1 --out-dir out
