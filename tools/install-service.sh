#!/bin/sh
# Start the installed edge-ocr as a service, and print the address of its page. install.sh ends by running this.
# A config and a token that exist are kept.
#
#     sudo [LISTEN=0.0.0.0:8080] tools/install-service.sh
#
# Without LISTEN it asks whether to open the page to the network; with no terminal, the page stays on loopback.
# With DESTDIR, the files go under that folder.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
etc=${DESTDIR:-}/etc
config=$etc/edge-ocr/config.toml
token=$etc/edge-ocr/web-token
umask 077

install -D -m 644 "$root/systemd/edge-ocr.sysusers.conf" "$etc/sysusers.d/edge-ocr.conf"
install -D -m 644 -t "$etc/systemd/system" "$root/systemd/edge-ocr.service" "$root/systemd/edge-ocr.socket"
systemd-sysusers
# For camera.light. The unit cannot name this group, because only Raspberry Pi OS has it.
if getent group gpio >/dev/null; then usermod -aG gpio edge-ocr; fi
install -d -m 750 "$etc/edge-ocr"

if [ ! -e "$config" ]; then
    listen=${LISTEN:-127.0.0.1:8080}
    if [ -z "${LISTEN:-}" ] && [ -t 0 ]; then
        printf 'Open the page to your network, so that your phone can reach it? It needs a token. [Y/n] '
        read -r answer || answer=n
        case $answer in "" | [Yy]*) listen=0.0.0.0:8080 ;; esac
    fi
    [ -e "$token" ] || od -An -N16 -tx1 /dev/urandom | tr -d ' \n' >"$token"
    sed "s|^listen = .*|listen = \"$listen\"|" "$root/configs/service.toml" >"$config"
    chmod 640 "$config"
    chown edge-ocr:edge-ocr "$config" "$token"
fi
# Saving from the page replaces the config with a new file, which takes the right to write in its folder.
chown edge-ocr:edge-ocr "$etc/edge-ocr"
[ -z "${SUDO_USER:-}" ] || usermod -aG edge-ocr "$SUDO_USER"

systemctl daemon-reload
systemctl --quiet enable edge-ocr
systemctl restart edge-ocr || {
    echo "install-service.sh: the service did not start; journalctl -u edge-ocr says why" >&2
    exit 1
}

listen=$(sed -n 's/^listen *= *"\{0,1\}\([^" #]*\).*/\1/p' "$config")
port=${listen##*:}
query=
if grep -q '^token_file *= *"web-token"' "$config"; then query="?token=$(cat "$token")"; fi
case $listen in
"") echo "edge-ocr is running. For the live page, set listen under [web] in $config." ;;
0.0.0.0:*)
    echo "edge-ocr is running. Open http://$(hostname -s).local:$port/$query"
    address=$(hostname -I | cut -d' ' -f1)
    case $address in *.*) echo "or, if that name is not found, http://$address:$port/$query" ;; esac
    ;;
"$port" | 127.0.0.1:*)
    echo "edge-ocr is running. Open http://127.0.0.1:$port/$query"
    echo "From another machine, first run: ssh -L $port:127.0.0.1:$port $(hostname -s).local"
    ;;
*) echo "edge-ocr is running. Open http://$listen/$query" ;;
esac
