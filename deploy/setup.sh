#!/bin/sh
# setup.sh HOST [HOST...]: makes the secrets, a private CA, the certificates and the fleet config.
# It makes only what is missing, so it is safe to run again.
set -eu
cd "$(dirname "$0")"
umask 077

fail() { echo "setup.sh: $*" >&2; exit 1; }

[ $# -gt 0 ] || fail "give the name or IPv4 address by which locomotives and people reach this machine"
command -v openssl >/dev/null || fail "openssl is missing; install it"

names=DNS:mosquitto,DNS:localhost,IP:127.0.0.1
for host; do
    case $host in
        '' | [.-]* | *[!A-Za-z0-9.-]*) fail "'$host' is no host name or IPv4 address" ;;
        *[!0-9.]*) names=$names,DNS:$host ;;
        *) names=$names,IP:$host ;;
    esac
done

# Locowatch and Mosquitto run as the owner of site/, who is never root.
if [ "$(id -u)" -eq 0 ]; then owner=10001:10001; else owner=$(id -u):$(id -g); fi

mkdir -p site/ca site/backups site/dashboards site/depot/mosquitto
work=$(mktemp -d site/.setup.XXXXXX)
trap 'rm -rf "$work"' EXIT

quietly() { "$@" 2>"$work/errors" || fail "$(cat "$work/errors")"; }

new_key() {
    [ ! -e "$1" ] || return 0
    quietly openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out "$work/key"
    mv "$work/key" "$1"
}

# sign NAME SUBJECT DAYS SIGNER-OPTIONS...: NAME.crt for NAME.key, with the extensions on standard input.
sign() {
    name=$1 subject=$2 days=$3
    shift 3
    cat >"$work/extensions"
    quietly openssl req -new -key "$name.key" -subj "/CN=$subject" -out "$work/request"
    quietly openssl x509 -req -sha256 -in "$work/request" -days "$days" -extfile "$work/extensions" \
        -set_serial "0x$(openssl rand -hex 16)" -out "$work/certificate" "$@"
    mv "$work/certificate" "$name.crt"
    echo "Made $name.crt, valid for $days days."
}

server_certificate() {
    [ ! -e "$1.crt" ] || return 0
    [ -e site/ca/ca.key ] || fail "put site/ca/ca.key back: it is needed to make $1.crt"
    new_key "$1.key"
    sign "$1" "$2" "$3" -CA site/ca/ca.crt -CAkey site/ca/ca.key <<END
basicConstraints = critical, CA:FALSE
keyUsage = critical, digitalSignature
extendedKeyUsage = serverAuth
authorityKeyIdentifier = keyid
subjectAltName = $names
END
}

# The locomotives trust the first CA, so there is never a second one, even if site/ca has been moved away.
[ -e site/ca/ca.crt ] || [ ! -e site/depot/depot-ca.crt ] || cp site/depot/depot-ca.crt site/ca/ca.crt
if [ ! -e site/ca/ca.crt ]; then
    new_key site/ca/ca.key
    sign site/ca/ca "Locowatch depot CA" 7300 -signkey site/ca/ca.key <<END
basicConstraints = critical, CA:TRUE, pathlen:0
keyUsage = critical, keyCertSign, cRLSign
subjectKeyIdentifier = hash
END
fi
server_certificate site/depot/mosquitto/broker "Locowatch broker" 3650
# Apple's browsers take no certificate that lasts longer.
server_certificate site/depot/console "Locowatch console" 825
[ -e site/depot/depot-ca.crt ] || cp site/ca/ca.crt site/depot/depot-ca.crt
[ -e site/depot/fleet.yaml ] || cp fleet.yaml site/depot/fleet.yaml
for file in passwd acl; do
    [ -e "site/depot/mosquitto/$file" ] || : >"site/depot/mosquitto/$file"
done

setting() { grep -qs "^$1=" .env || echo "$1=$2" >>.env; }

[ -z "$(tail -c 1 .env 2>/dev/null)" ] || echo >>.env
setting SITE_USER "$owner"
setting PUBLIC_URL "https://$1:8443"
for secret in COLLECTOR_PASSWORD INFLUXDB_TOKEN INFLUXDB_ADMIN_PASSWORD INFLUXDB_READER_PASSWORD \
    GRAFANA_ADMIN_PASSWORD GRAFANA_SECRET_KEY; do
    value=$(openssl rand -hex 24)
    setting "$secret" "$value"
done

[ "$(id -u)" -ne 0 ] || chown -hR "$(sed -n 's/^SITE_USER=//p' .env)" site/depot site/backups site/dashboards
# The images' own users read these, whatever the umask of the checkout was.
chmod -R a+rX mosquitto influxdb grafana site/dashboards
chmod a+rx influxdb/add-reader.sh

echo "Ready. Keep a copy of .env and site/ca somewhere safe, then run: docker compose up -d --build"
