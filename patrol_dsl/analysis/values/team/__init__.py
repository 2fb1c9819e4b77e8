"""The attacks on independent patrols that are automata, without building their product."""
