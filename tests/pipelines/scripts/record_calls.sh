# record_calls.sh 'PROGRAM...' COMMAND...
# Runs the command, and lists in calls.log each call of the programs that it finds on the PATH. The calls go on to the
# PATH's first folder, which is that of the originals, or the one that `hmmer-mpi exec` has put there.
folder=${PATH%%:*}
mkdir recorders
: > calls.log
for program in $1; do
    cat > "recorders/$program" <<END
#!/bin/sh
echo "$folder/$program" "\$@" >> "$PWD/calls.log"
exec "$folder/$program" "\$@"
END
done
chmod +x recorders/*
shift
PATH=$PWD/recorders:$PATH exec "$@"
