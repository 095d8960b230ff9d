#!/bin/sh
# Called as: -s 0 SERVICE EVENT,EVENT. It sleeps until one of those is written to the FIFO /var/test/events.
while read -r event </var/test/events; do
  case ",$4," in *",$event,"*) echo "$event" && exit ;; esac
done
