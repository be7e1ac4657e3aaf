#!/bin/bash
# A search on MPI ranks.
# Edit the settings, then: qsub search.sh
# The parallel environment is taken to be called mpi. `qconf -spl` lists your site's.

#$ -N hmmsearch
#$ -pe mpi 128
#$ -l s_rt=23:55:00,h_rt=24:00:00
#$ -S /bin/bash -cwd -V -j y -r y

PROFILES=Pfam-A.hmm
TARGETS=uniref90.h5  # from `hmmer-mpi seqpress`; FASTA works too
OUT=results
OPTIONS=(--cut_ga)
# Load the site's MPI and the environment that holds hmmer-mpi here, unless you submit from a shell that has them.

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

ranks=(mpiexec -n "$NSLOTS")
mkdir -p "$OUT" || exit
resumable "${ranks[@]}" hmmer-mpi hmmsearch --mpi "${OPTIONS[@]}" --checkpoint "$OUT/checkpoint" \
    -o "$OUT/report.txt" --tblout "$OUT/hits.tbl" --domtblout "$OUT/domains.tbl" "$PROFILES" "$TARGETS"
