from typing import Any

import psycopg
from django.db.backends.postgresql import base

from portal.database.postgres.silence import Connection, watch


class DatabaseWrapper(base.DatabaseWrapper):
    # A pooler may give each transaction another server connection, so nothing may be left on one for later.
    pooled = False

    def get_new_connection(self, conn_params: dict[str, Any]) -> Any:
        connect = super().get_new_connection
        connection = watch.connect(lambda: connect(conn_params))
        try:
            self.pooled = _is_pooled(connection)
        except BaseException:
            connection.close()
            raise
        if self.pooled:
            connection.prepare_threshold = None  # It overrules prepare=True too.
        return connection

    def is_usable(self) -> bool:
        """One that began as read-only can stay so, long after a new one would take writes."""
        try:
            shown = self.connection and self.connection.execute("SHOW transaction_read_only").fetchone()
        except psycopg.Error:
            return False
        return bool(shown == ("off",))

    def chunked_cursor(self) -> Any:
        """Outside a transaction, the rows would wait on a server connection that we may never get again."""
        self.ensure_connection()
        return self.cursor() if self.pooled and self.get_autocommit() else super().chunked_cursor()


def _is_pooled(connection: Connection) -> bool:
    """A pooler greets us with a process id of its own making, since it has yet to choose a server."""
    connection.autocommit = True  # Django sets it next, which it cannot inside a transaction.
    return connection.execute("SELECT pg_backend_pid()", prepare=False).fetchone() != (connection.info.backend_pid,)
