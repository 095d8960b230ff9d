#!/bin/sh
# The part of upstart 0.6 that the job uses. It follows the job file, and refuses a stanza that 0.6 lacks.
# With /var/test/initctl-ignores-COMMAND, that command does nothing and exits 0.
jobs=/var/test/upstart
job=$jobs/${2:-}
busybox=/opt/test/busybox
stanza() { sed -n "s/^$1 //p" "$job.conf"; }
running() { [ -f "$job.pid" ]; }

[ ! -f "/var/test/initctl-ignores-$1" ] || exit 0
case $1 in
  reload-configuration)
    mkdir -p $jobs
    rm -f $jobs/*.conf
    for file in /etc/upstart/*.conf; do
      [ -f "$file" ] || continue
      sed '/^script$/,/^end script$/d' "$file" |
        grep -qvE '^(#|$|description |(start|stop) on |respawn$|respawn limit |normal exit |kill timeout )' ||
        cp "$file" $jobs
    done
    ;;
  emit)
    shift
    for file in "$jobs"/*.conf; do
      grep -qsE "^start on (.* or )?$*( or .*)?\$" "$file" && "$0" start "$($busybox basename "$file" .conf)"
    done
    exit 0
    ;;
  status)
    [ -f "$job.conf" ] || running || { echo "initctl: Unknown job: $2" >&2 && exit 1; }
    if running; then echo "$2 start/running, process $(cat "$job.pid")"; else echo "$2 stop/waiting"; fi
    ;;
  start)
    [ -f "$job.conf" ] && ! running || exit 1
    rm -f "$job.stop" "$job.starts"
    $busybox setsid "$0" run "$2" </dev/null >/dev/null 2>&1 &
    until [ -s "$job.starts" ]; do $busybox sleep 0.05; done
    ;;
  stop)
    running || exit 1
    : >"$job.stop"
    pid=$(cat "$job.pid")
    kill -TERM "-$pid"
    tenths=$(($(stanza 'kill timeout') * 10))
    while running; do
      [ $((tenths -= 1)) = 0 ] && kill -KILL "-$pid"
      $busybox sleep 0.1
    done
    ;;
  run)
    script=$(sed -n '/^script$/,/^end script$/p' "$job.conf" | sed '1d;$d')
    respawns=$(stanza 'respawn limit' | cut -d' ' -f1)
    while [ $((respawns -= 1)) -ge -1 ] && [ ! -f "$job.stop" ]; do
      $busybox setsid $busybox env -i /bin/sh -e -c "$script" &
      echo $! >"$job.new" && mv "$job.new" "$job.pid"
      echo $! >>"$job.starts"
      wait $!
      outcome=$?
      case " $(stanza 'normal exit') " in *" $outcome "*) break ;; esac
    done
    rm -f "$job.pid"
    ;;
esac
