#!/bin/bash
# Builds a profile from each seed alignment of Pfam, and presses the library for hmmscan.
# Edit the settings, then: sbatch pfam.sh

#SBATCH --job-name=pfam
#SBATCH --ntasks=16 --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=1:00:00
#SBATCH --signal=B:USR1@120 --requeue --open-mode=append

SEEDS=Pfam-A.seed.gz
LIBRARY=Pfam-A.hmm
OPTIONS=(--amino)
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
resumable "${ranks[@]}" hmmer-mpi hmmbuild --mpi "${OPTIONS[@]}" --checkpoint "$LIBRARY.checkpoint" \
    -o "$LIBRARY.summary" "$LIBRARY" "$SEEDS"
resumable "${ranks[@]}" hmmer-mpi hmmpress --mpi -f "$LIBRARY"
