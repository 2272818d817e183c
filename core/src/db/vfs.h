/* The layer through which prov's connections reach their files: a private SQLite VFS.
 *
 * SQLite's own layer takes POSIX locks, which a process loses whenever it closes any descriptor on
 * the file. Another process then takes itself for the last user and removes the log, with commits
 * that are still to come. This layer locks the same bytes in a way that cannot be lost (see
 * descriptor.h). It handles a database, its log and the log's index, and leaves all other files,
 * which are never locked, to SQLite's. The host's own connections are not affected. */
#ifndef PROV__DB_VFS_H
#define PROV__DB_VFS_H

/* The name to give to sqlite3_open_v2(). It is NULL, for SQLite's default, on a system that lacks
 * open-file-description locks. Gives one of SQLite's result codes. */
int prov__vfs_name(const char **out);

#endif
