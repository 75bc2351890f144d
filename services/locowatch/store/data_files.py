"""The names in a data folder that the server and its backups must agree on."""

LEDGER_FILE = "ledger.sqlite"
ADMIN_TOKEN_FILE = "admin-token"
