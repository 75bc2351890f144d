#!/bin/sh
# run.sh CONFIG FOLDER: runs Mosquitto, and reloads it when a file in FOLDER changes.
# `locowatch unit` runs in another container, from which it cannot send the signal.
set -u
config=$1 folder=$2

state() { cksum "$folder"/* 2>&1; }

seen=$(state)
while sleep 1 && kill -0 $$ 2>/dev/null; do
    now=$(state)
    [ "$now" = "$seen" ] || kill -HUP $$
    seen=$now
done &

exec mosquitto -c "$config"
