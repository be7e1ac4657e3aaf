from hmmer_mpi.cli.main import main

main()
