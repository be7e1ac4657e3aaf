"""Tasks, and the serial, threaded and MPI ways to run them. Knows no biology."""
