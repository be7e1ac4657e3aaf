#!/bin/bash
# A search as a job array and its merge, without MPI.
# Edit the settings, then: bash array.sh

#$ -N hmmsearch
#$ -l s_rt=23:55:00,h_rt=24:00:00
#$ -S /bin/bash -cwd -V -j y -r y

PROFILES=Pfam-A.hmm
TARGETS=uniref90.h5  # from `hmmer-mpi seqpress`; FASTA works too
OUT=results
OPTIONS=(--cut_ga)
SHARDS=100
# Activate the environment that holds hmmer-mpi here, unless you submit from a shell that has it.

# Grid Engine sends USR1 at s_rt. Pass it on, and go back into the queue, which status 99 asks for.
trap 'time_is_up=1; kill -USR1 $! 2>/dev/null' USR1
resumable() {
    local status=75
    if [[ ! $time_is_up ]]; then
        "$@" &
        wait $! || wait $! && return  # the signal cuts the first wait short
        status=$?
    fi
    [[ $time_is_up ]] && exit 99
    exit $status
}

# The merge would do all that the shards have left, alone. So it starts only if each has left a mark of its end.
finished=$OUT/finished-shards
require_all_shards() {
    for ((shard = 1; shard <= SHARDS; shard++)); do
        [[ -e $finished/$shard ]] && continue
        echo "Shard $shard failed or was cancelled, so nothing is merged. To resume, submit this script again." >&2
        exit 1
    done
}

case $1 in
    shard) share=(--shard "$SGE_TASK_ID/$SHARDS") ;;
    merge) share=(); require_all_shards ;;
    *)
        rm -rf "$finished" && mkdir -p "$finished" || exit
        array=$(qsub -terse -t "1-$SHARDS" "$0" shard) || exit
        echo "Your job-array ${array%%.*} has been submitted"
        qsub -hold_jid "${array%%.*}" "$0" merge
        exit
        ;;
esac
resumable hmmer-mpi hmmsearch "${share[@]}" "${OPTIONS[@]}" --checkpoint "$OUT/checkpoint" \
    -o "$OUT/report.txt" --tblout "$OUT/hits.tbl" --domtblout "$OUT/domains.tbl" "$PROFILES" "$TARGETS"
[[ $1 == merge ]] || touch "$finished/$SGE_TASK_ID"
