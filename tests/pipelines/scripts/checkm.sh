# Judges a genome bin. Every fifth protein is there twice, so that CheckM aligns the copies of its markers.
mkdir bins
awk '/^>/ { n++ } n % 5 == 0 { sub(/^>/, ">copy_"); print }' "$INPUTS/proteome/pylori.faa" |
    cat "$INPUTS/proteome/pylori.faa" - > bins/pylori.faa
export CHECKM_DATA_PATH="$INPUTS/checkm_data"
checkm taxonomy_wf --genes --extension faa --threads 1 --tab_table --file quality.tsv domain Bacteria bins out
