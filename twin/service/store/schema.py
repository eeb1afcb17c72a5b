"""The store's tables. To change them, append a migration; never edit a released one."""

import sqlite3

# Marks the file as ours: "FSOT".
APPLICATION_ID = 0x46534F54

# Migration n takes the store from version n to n + 1. Times are Unix seconds.
MIGRATIONS: tuple[tuple[str, ...], ...] = (
    (
        "CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
        """CREATE TABLE messages (
            topic TEXT, position INTEGER, key TEXT NOT NULL, value BLOB NOT NULL,
            PRIMARY KEY (topic, position))""",
        """CREATE TABLE positions (
            role TEXT, bus TEXT, topic TEXT, position INTEGER NOT NULL,
            PRIMARY KEY (role, bus, topic))""",
        """CREATE TABLE documents (
            role TEXT, kind TEXT, key TEXT, body BLOB NOT NULL, PRIMARY KEY (role, kind, key))""",
        """CREATE TABLE history (
            hour INTEGER PRIMARY KEY, known_link_seconds REAL NOT NULL, body TEXT NOT NULL)""",
        """CREATE TABLE timeline (
            minute INTEGER PRIMARY KEY, lost_gbps REAL NOT NULL, body BLOB NOT NULL)""",
        "CREATE TABLE incidents (start REAL PRIMARY KEY, end REAL, body TEXT NOT NULL)",
    ),
)


def migrate(connection: sqlite3.Connection) -> None:
    """Bring the store up to date in one transaction, so that a failure changes nothing."""
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        # Read under the lock: another process may have migrated in the meantime.
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        for number, statements in enumerate(MIGRATIONS[version:], start=version + 1):
            for statement in statements:
                connection.execute(statement)
            connection.execute(f"PRAGMA user_version = {number}")
            connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
