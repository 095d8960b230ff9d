#!/bin/sh
# Opens the settings page on the Kindle: starts its server, lets it through the firewall, and draws its QR code.
#   settings.sh          returns once the picture is drawn
#   settings.sh --wait   stays until the page ends, since the screen is repainted when a scriptlet exits
#   settings.sh stop     ends the page, if it is open
# shellcheck source-path=SCRIPTDIR disable=SC1091,SC2034,SC2154
SERVICE_DIR=$(cd "${0%/*}" && pwd) || exit
. "$SERVICE_DIR/common.sh"
. "$SERVICE_DIR/service.sh"

LISTEN=${KINDLE_MQTT_PAGE_LISTEN:-wlan0:8321}
PORT=${LISTEN##*:}
PICTURE=$RUN_DIR/page.png
INSTRUCTIONS=$RUN_DIR/page-instructions # The address and the code as text. It exists while the page can be reached.
ERRORS=$RUN_DIR/page-errors
START_SECONDS=90
END_SECONDS=5
REPAINT_SECONDS=4 # KUAL's exit repaints the screen, so the picture is drawn again after this time.

# Calls $1 with each firewall rule: one for the page, and one for the answers to its mDNS questions.
for_each_rule() {
  "$1" -p tcp --dport "$PORT" -j ACCEPT
  "$1" -p udp --sport 5353 --dport "$PORT" -j ACCEPT
}

add_rule() { iptables -I INPUT "$@"; }

# Deletes every copy of a rule. iptables exits with 4 while another program is changing the rules.
delete_rule() {
  for attempt in 1 2 3 4 5; do
    iptables -D INPUT "$@"
    case $? in 0) ;; 4) sleep 1 ;; *) return 0 ;; esac
  done
}

clean_up() {
  for_each_rule delete_rule
  rm -f "$PICTURE" "$INSTRUCTIONS"
} >/dev/null 2>&1

# Prints the screen's size, such as 1072x1448. Without a plausible answer it is that of the smallest Kindle.
screen_size() {
  eips -i 2>/dev/null | awk '
    { for (i = 1; i < NF; i++) if ($i == "xres:") x = $(i + 1) + 0; else if ($i == "yres:") y = $(i + 1) + 0 }
    END { if (x >= 400 && x <= 4000 && y >= 400 && y <= 4000) print x "x" y; else print "600x800" }'
}

draw_picture() {
  [ -f "$PICTURE" ] || return
  for fbink in "$USB/libkh/bin/fbink" /var/local/kmc/bin/fbink fbink; do
    "$fbink" -q -c -f -g "file=$PICTURE,halign=CENTER,valign=CENTER" && return
  done
  eips -c && eips -f -g "$PICTURE"
} </dev/null >/dev/null 2>&1

# Replaces this process with the page's server.
become_server() {
  save_own_pid page-server
  exec /bin/sh "${SERVICE_DIR%/*}/bin/$NAME" settings --config "$CONFIG" --state-dir "$STATE" --listen "$LISTEN" \
    --log-file "$RUN_DIR/log" --status-file "$RUN_DIR/status" --service-script "$HOME_DIR/$NAME" \
    --picture "$PICTURE" --screen "$(screen_size)" 2>"$ERRORS"
}

# Reads the server's output, whose first two lines say that it listens. The output ends when the server does, even by SIGKILL.
keep_firewall_open() {
  trap '' HUP INT TERM
  { read -r _ && read -r instructions; } || return
  for_each_rule add_rule
  echo "$instructions" >"$INSTRUCTIONS.new" && mv -f "$INSTRUCTIONS.new" "$INSTRUCTIONS"
  while read -r _; do :; done
  clean_up
}

# Runs detached. Both this process and keep_firewall_open clean up, so the rules go even if one of them is killed.
serve() {
  save_own_pid page-supervisor
  trap : HUP INT TERM
  become_server | keep_firewall_open
  clean_up
  xrefresh -d :0.0
}

page_is_open() { is_alive page-server || is_alive page-supervisor; }

stop_page() {
  is_alive page-server && kill "$pid"
  waited=0
  while page_is_open && [ "$waited" -le "$END_SECONDS" ]; do
    waited=$((waited + 1))
    [ "$waited" -le "$END_SECONDS" ] || kill -KILL "$pid"
    sleep 1
  done
  clean_up
  rm -f "$RUN_DIR"/page-*
} 2>/dev/null

# In a session of its own, the server outlasts the SIGKILL that ends a scriptlet.
detach_server() (
  cd / || exit
  $(command -v setsid) /bin/sh "$SERVICE_DIR/settings.sh" serve &
) </dev/null >/dev/null 2>&1 3>&- 4>&- 5>&- 6>&- 7>&- 8>&- 9>&-

# Returns once the page can be reached. It is a subshell, so that its lock is released then.
open_page() (
  LOCK=$RUN_DIR.page-lock
  lock :
  require_drive
  close_folder "$RUN_DIR" || fail "Cannot write to $RUN_DIR. Log in as root."
  stop_page
  detach_server
  waited=0
  until [ -f "$INSTRUCTIONS" ]; do
    if [ "$waited" -ge "$START_SECONDS" ] || { [ -s "$RUN_DIR/page-supervisor" ] && ! page_is_open; }; then
      reason=$(without_loader_noise <"$ERRORS" | sed -n "s/^$NAME: //p")
      stop_page
      fail "${reason:-The settings page did not start. Restart the Kindle and try again.}"
    fi
    waited=$((waited + 1))
    sleep 1
  done
)

# The code is printed only for a terminal, or where it cannot be drawn: a scriptlet's output would spoil the picture.
show_page() {
  if ! draw_picture || [ -t 1 ]; then sed 's/^Or open/Open/' "$INSTRUCTIONS"; fi
}

case ${1:-} in
  '')
    open_page || exit
    show_page
    (sleep "$REPAINT_SECONDS" && draw_picture) </dev/null >/dev/null 2>&1 &
    ;;
  --wait)
    open_page || exit
    trap stop_page INT
    show_page
    while page_is_open; do sleep 1; done
    ;;
  serve) serve ;;
  stop) stop_page ;;
  *) warn "settings.sh takes --wait, stop, or nothing." && exit 2 ;;
esac
