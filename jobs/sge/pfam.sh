#!/bin/bash
# Builds a profile from each seed alignment of Pfam, and presses the library for hmmscan.
# Edit the settings, then: qsub pfam.sh
# The parallel environment is taken to be called mpi. `qconf -spl` lists your site's.

#$ -N pfam
#$ -pe mpi 16
#$ -l s_rt=0:55:00,h_rt=1:00:00
#$ -S /bin/bash -cwd -V -j y -r y

SEEDS=Pfam-A.seed.gz
LIBRARY=Pfam-A.hmm
OPTIONS=(--amino)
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
resumable "${ranks[@]}" hmmer-mpi hmmbuild --mpi "${OPTIONS[@]}" --checkpoint "$LIBRARY.checkpoint" \
    -o "$LIBRARY.summary" "$LIBRARY" "$SEEDS"
resumable "${ranks[@]}" hmmer-mpi hmmpress --mpi -f "$LIBRARY"
