#!/bin/bash
# A search on MPI ranks.
# Edit the settings, then: sbatch search.sh

#SBATCH --job-name=hmmsearch
#SBATCH --ntasks=16 --cpus-per-task=8
#SBATCH --mem-per-cpu=2G
#SBATCH --time=24:00:00
#SBATCH --signal=B:USR1@120 --requeue --open-mode=append

PROFILES=Pfam-A.hmm
TARGETS=uniref90.h5  # from `hmmer-mpi seqpress`; FASTA works too
OUT=results
OPTIONS=(--cut_ga)
MPI=pmix  # for Open MPI; pmi2 for MPICH
# Load the site's MPI and the environment that holds hmmer-mpi here, unless you submit from a shell that has them.

# Slurm sends USR1 before the time limit. Pass it on, and go back into the queue.
trap 'time_is_up=1; kill -USR1 $! 2>/dev/null' USR1
resumable() {
    local status=75
    if [[ ! $time_is_up ]]; then
        "$@" &
        wait $! || wait $! && return  # the signal cuts the first wait short
        status=$?
    fi
    [[ $time_is_up ]] && scontrol requeue "$SLURM_JOB_ID"
    exit $status
}

ranks=(srun --mpi="$MPI" --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" --kill-on-bad-exit=1)
mkdir -p "$OUT" || exit
resumable "${ranks[@]}" hmmer-mpi hmmsearch --mpi "${OPTIONS[@]}" --checkpoint "$OUT/checkpoint" \
    -o "$OUT/report.txt" --tblout "$OUT/hits.tbl" --domtblout "$OUT/domains.tbl" "$PROFILES" "$TARGETS"
