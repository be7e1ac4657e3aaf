# record_calls.sh 'PROGRAM...' IDLE COMMAND...
# Runs the command, and lists in calls.log each call that gives work to one of the programs. The calls go on to the
# programs on the PATH, of which launchers/ gets a copy. The program IDLE, if one is named, only answers for its help.
mkdir recorders launchers
: > calls.log
for program in $1; do
    path=$(command -v "$program")
    cp "$path" launchers
    cat > "recorders/$program" <<END
#!/bin/sh
case "\$*" in "" | -h | -help | --help | --version) exec "$path" "\$@" ;; esac
echo "$program" "\$@" >> "$PWD/calls.log"
[ "$program" = "$2" ] || exec "$path" "\$@"
END
done
chmod +x recorders/*
shift 2
PATH=$PWD/recorders:$PATH exec "$@"
