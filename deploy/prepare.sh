#!/bin/sh
# Make what compose.yaml needs: passwords in .env, the broker's certificate and users in secrets/, and shm.toml.
# Usage: ./prepare.sh HOST [STRUCTURE...], where HOST is the name that people and gateways use.
# Run it again to add a gateway's user for more structures. What exists is kept.
set -eu
cd "$(dirname "$0")"
host=${1:?give the name of this machine, such as bridges.example.org}
shift
for name in "$host" "$@"; do
  case $name in *[!A-Za-z0-9._-]*) echo "$name: use letters, digits, -, _ and . only." >&2 && exit 2 ;; esac
done
command -v mosquitto_passwd >/dev/null || { echo "This needs mosquitto_passwd, from the package mosquitto." >&2 && exit 1; }

# The service runs as another user, and must be able to read its settings and the certificate.
chmod o-rwx .
[ -e shm.toml ] || install -m 644 /dev/null shm.toml
umask 077
mkdir -p secrets
touch secrets/passwords
if [ ! -e .env ]; then
  echo "SHM_HOST=$host" >.env
  for key in MQTT_PASSWORD POSTGRES_PASSWORD INFLUXDB_PASSWORD INFLUXDB_ADMIN_PASSWORD; do
    echo "$key=$(openssl rand -hex 24)" >>.env
  done
fi
if [ ! -e secrets/certificate.pem ]; then
  case $host in *[!0-9.]*) kind=DNS ;; *) kind=IP ;; esac
  openssl req -x509 -newkey rsa:2048 -nodes -days 3650 -subj "/CN=$host" -addext "subjectAltName=$kind:$host" \
    -keyout secrets/key.pem -out secrets/certificate.pem 2>/dev/null
  chmod 644 secrets/certificate.pem
fi

has_user() { cut -d: -f1 secrets/passwords | grep -Fqx -- "$1"; }
has_user shm.service || mosquitto_passwd -b secrets/passwords shm.service "$(sed -n 's/^MQTT_PASSWORD=//p' .env)"
for structure in "$@"; do
  has_user "$structure" && continue
  password=$(openssl rand -hex 16)
  mosquitto_passwd -b secrets/passwords "$structure" "$password"
  echo "The gateway of $structure: user $structure, password $password"
done
